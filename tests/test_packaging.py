"""What a stranger installs, cites and finds in a clone."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml

import napari_texture as nt
from scripts.root_copies import PACKAGE, ROOT, copied_files

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
OURS = {"napari_texture", "benchmarks", "scripts", "tasks", "tests"}
FOR_DEVELOPERS = {"dev", "test"}


def canonical(requirement):
    return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported(node):
    """Also through the functions that import an optional package."""
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, level=0):
            return [module]
        case ast.Call(ast.Name("require") | ast.Attribute(attr="importorskip"), [ast.Constant(module), *_]):
            return [module]
    return []


def on_import(node):
    """The nodes that run when their module is imported."""
    yield node
    for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    if not (for_types or isinstance(node, ast.FunctionDef | ast.Lambda)):
        for child in ast.iter_child_nodes(node):
            yield from on_import(child)


@pytest.fixture(scope="module")
def undeclared():
    providers = packages_distributions()

    def find(paths, extras, walk=ast.walk):
        requirements = [*PROJECT["dependencies"], *(each for extra in extras for each in EXTRAS[extra])]
        declared = set(map(canonical, requirements))
        packages = {
            module.partition(".")[0]: path.name
            for path in paths
            for node in walk(ast.parse(path.read_bytes()))
            for module in imported(node)
        }
        return {
            package: where
            for package, where in packages.items()
            if package not in OURS | sys.stdlib_module_names
            and declared.isdisjoint(map(canonical, providers.get(package, [package])))
        }

    return find


def test_an_undeclared_import_is_found_in_any_form(undeclared, tmp_path):
    path = tmp_path / "a.py"
    path.write_text("import os, one.two\nfrom PIL import Image\ndef f():\n    require('three', 'geo', '')")
    assert undeclared([path], []).keys() == {"one", "three"}
    assert undeclared([path], [], on_import).keys() == {"one"}


def test_the_package_declares_what_it_imports(undeclared):
    assert undeclared(PACKAGE.rglob("*.py"), EXTRAS.keys() - FOR_DEVELOPERS) == {}


def test_no_module_needs_an_extra_to_be_imported(undeclared):
    assert undeclared(PACKAGE.rglob("*.py"), [], on_import) == {}


@pytest.mark.parametrize("folder", ["tests", "benchmarks", "scripts"])
def test_the_tools_declare_what_they_import(undeclared, folder):
    assert undeclared((ROOT / folder).rglob("*.py"), EXTRAS).keys() <= {"no_such_library"}


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == PROJECT["version"] == nt.__version__
    assert citation["license"] == PROJECT["license"]


def test_the_root_holds_the_packages_manifest_and_samples():
    stale = copied_files(ROOT) ^ copied_files(PACKAGE) or {
        name for name in copied_files(ROOT) if (ROOT / name).read_bytes() != (PACKAGE / name).read_bytes()
    }
    assert not stale, "Run: python -m scripts.root_copies"
