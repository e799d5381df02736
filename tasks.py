"""Run the demo, the tests or a check in a clone. Each task sets itself up, and needs only Python."""

import argparse
import ast
import os
import shutil
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parent
_DEEP_TESTS = "tests/segmentation/test_deep.py"
_CORE_TESTS = ("tests/core", "tests/bank", "tests/segmentation/test_default.py")
# Pinned, so that a CPU build of it that pip has at hand is taken before a newer one with gigabytes of CUDA.
_TORCH = "torch==2.13.0"
# The first would let another Python's packages show through. With the second, every new process would compile
# every library that it imports, since uv leaves that to the first use.
_NOT_INHERITED = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")


def run(*command: object, folder: Path = ROOT, **variables: str) -> None:
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    subprocess.run([str(word) for word in command], cwd=folder, env={**inherited, **variables}, check=True)


def system_packages(job: str) -> None:
    """Qt's libraries and a virtual screen, which only Linux can lack."""
    if sys.platform == "linux":
        run("sh", ROOT / "scripts" / "system-packages.sh", job, PYTHON=sys.executable)


class Environment:
    """A virtual environment, which is brought up to date when pyproject.toml changes."""

    def __init__(self, folder: Path, *requirements: object, lowest: bool = False) -> None:
        self.folder, self.requirements, self.lowest = folder, requirements, lowest
        self.python = self.program("python")

    def program(self, name: str) -> Path:
        return self.folder / "Scripts" / f"{name}.exe" if os.name == "nt" else self.folder / "bin" / name

    def set_up(self) -> "Environment":
        wanted = (ROOT / "pyproject.toml").read_bytes()
        done = self.folder / f"installed-{zlib.crc32(repr(self.requirements).encode()):08x}"
        if not (self.python.exists() and done.exists() and done.read_bytes() == wanted):
            if not self.program("pip").exists() or not self.python.exists():
                system_packages("venv")
                run(sys.executable, "-m", "venv", self.folder)
            self._install()
            done.write_bytes(wanted)
        return self

    def _install(self) -> None:
        """With uv, which is several times as quick, or else with pip."""
        pip = self.python, "-m", "pip", "install", "--disable-pip-version-check"
        options = ["--python", self.python, *self._pips_sources()]
        if self.lowest:
            options += ["--resolution", "lowest-direct", "--upgrade"]
        try:
            run(*pip, "--quiet", "uv")
            run(self.program("uv"), "pip", "install", *options, *self.requirements)
        except subprocess.CalledProcessError:
            if self.lowest:  # pip cannot choose those
                raise
            print("uv did not manage it. Trying pip.", flush=True)
            run(*pip, *self.requirements)

    def _pips_sources(self) -> "list[str]":
        """uv does not read pip's settings, so it is told of the mirror or folder of wheels that they name."""
        listing = subprocess.check_output([str(self.python), "-m", "pip", "config", "list"], text=True)
        settings = dict(line.split("=", 1) for line in listing.splitlines() if "=" in line)
        options = []
        for name in ("index-url", "find-links"):
            values = [settings.get(f"{section}.{name}") for section in (":env:", "install", "global")]
            chosen = ast.literal_eval(next(filter(None, values), "''"))
            options += [f"--{name}={each}" for each in chosen.split()]
        return options

    def pytest(self, *arguments: str, with_screen: bool = True, **variables: str) -> None:
        # Viewers open on a virtual screen where there is one, so that they leave the desktop alone.
        screen = (
            ["xvfb-run", "-a"] if with_screen and sys.platform == "linux" and shutil.which("xvfb-run") else []
        )
        run(*screen, self.python, "-m", "pytest", *arguments, OPENBLAS_NUM_THREADS="1", **variables)


ENVIRONMENTS = {
    "demo": Environment(ROOT / ".venv", "--editable", ".[all]"),
    "dev": Environment(ROOT / ".venv", "--editable", ".[dev]"),
    "deep": Environment(ROOT / "build" / "deep", "--editable", ".[dev,deep]", _TORCH),
    "lowest": Environment(ROOT / "build" / "lowest", "--editable", ".[test]", lowest=True),
}


def demo(*arguments: str) -> None:
    """open napari on a sample; with no display, write a picture of the result"""
    system_packages("demo")
    run(ENVIRONMENTS["demo"].set_up().program("napari-texture"), "demo", *arguments, folder=Path.cwd())


def test(*arguments: str) -> None:
    """run the tests; arguments go to pytest"""
    system_packages("test")
    ENVIRONMENTS["dev"].set_up().pytest("-n", "auto", "--maxprocesses", "4", *arguments)


def benchmark(*arguments: str) -> None:
    """compare with a random forest on generated cases, or run the benchmark that the arguments name"""
    run(ENVIRONMENTS["dev"].set_up().python, "-m", "benchmarks", *arguments)


def check() -> None:
    """run ruff, mypy and import-linter, and validate the plugin's manifest"""
    program = ENVIRONMENTS["dev"].set_up().program
    run(program("ruff"), "check", ".")
    run(program("ruff"), "format", "--check", ".")
    run(program("mypy"))
    run(program("lint-imports"))
    run(program("npe2"), "validate", "src/napari_texture/napari.yaml")


def docs() -> None:
    """build the manual into build/site, and fail on a broken link"""
    run(ENVIRONMENTS["dev"].set_up().program("mkdocs"), "build", "--strict")


def deep(*arguments: str) -> None:
    """test method="deep" with the real network, which it downloads"""
    system_packages("test")
    environment = ENVIRONMENTS["deep"].set_up()
    # Were either broken, the tests would skip and seem to pass.
    run(environment.python, "-c", "import torch, transformers; print('torch', torch.__version__)")
    environment.pytest(_DEEP_TESTS, *arguments)


def lowest(*arguments: str) -> None:
    """run the core's tests on the lowest versions that pyproject.toml admits"""
    environment = ENVIRONMENTS["lowest"].set_up()
    # Two releases of numba would keep replacing each other's kernels in one cache.
    kernels = str(environment.folder / "kernels")
    environment.pytest(*(arguments or _CORE_TESTS), with_screen=False, NUMBA_CACHE_DIR=kernels)


def wheel() -> None:
    """build a wheel into dist, install it outside the clone, and run its demo"""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(ENVIRONMENTS["dev"].set_up().python, "-m", "hatchling", "build", "--directory", folder / "dist")
        (built,) = folder.glob("dist/*.whl")
        installed = Environment(folder / "venv", built).set_up()
        run(installed.program("npe2"), "validate", "napari-texture", folder=folder)
        run(installed.program("napari-texture"), "demo", "--output", "demo.png", folder=folder)
        shutil.copytree(folder / "dist", ROOT / "dist", dirs_exist_ok=True)


def install(*names: str) -> None:
    """only set up the environments that are named: demo, dev (the default), deep or lowest"""
    for name in names or ["dev"]:
        if name not in ENVIRONMENTS:
            sys.exit(f"There is no environment {name!r}. Choose from: {', '.join(ENVIRONMENTS)}.")
        ENVIRONMENTS[name].set_up()


def main() -> None:
    tasks = {
        task.__name__: task for task in (demo, test, benchmark, check, docs, deep, lowest, wheel, install)
    }
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="tasks:\n" + "\n".join(f"  {name:11}{task.__doc__}" for name, task in tasks.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("task", choices=tasks, metavar="task")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the task's own")
    chosen = parser.parse_args(sys.argv[1:] or ["--help"])
    if chosen.arguments and tasks[chosen.task] in (check, docs, wheel):
        parser.error(f"{chosen.task} takes no arguments")
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"napari-texture needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    try:
        tasks[chosen.task](*chosen.arguments)
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
