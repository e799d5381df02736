"""A contract for import-linter. Its own `protected` would need a list of the private files of every package."""

from typing import Any

from importlinter import Contract, ContractCheck, output


class PrivateModules(Contract):
    """A module whose name begins with an underscore is imported only from inside the package that holds it."""

    def check(self, graph: Any, verbose: bool) -> ContractCheck:
        breaches = [
            f"{importer} -> {module}"
            for module in sorted(graph.modules)
            if (package := module.rpartition("._")[0])
            for importer in sorted(graph.find_modules_that_directly_import(module))
            if not f"{importer}.".startswith(f"{package}.")
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
