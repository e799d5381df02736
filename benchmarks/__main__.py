"""Runs one benchmark on a folder of cases. With no name it runs `generated`, which needs no data."""

import argparse
import os
import pkgutil
import runpy
import sys
from pathlib import Path


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [each.name for each in modules if not each.ispkg and each.name not in ("__main__", "common")]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--cases", type=Path, help="a folder laid out as docs/benchmarks.md says")
    parser.add_argument("name", nargs="?", choices=names, default="generated")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the benchmark's own")
    chosen = parser.parse_args()
    if chosen.cases:
        # In the environment, the processes that a benchmark starts see it too.
        os.environ["NAPARI_TEXTURE_CASES"] = str(chosen.cases.resolve())
    sys.argv[1:] = chosen.arguments
    runpy.run_module(f"benchmarks.{chosen.name}", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
