"""Copy the package's napari.yaml and sample files to the root: ``python -m scripts.root_copies``.

They are copies because a clone on Windows has no symbolic links. Git stores equal files once.
"""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "napari_texture"


def copied_files(folder: Path) -> set[Path]:
    """Relative to `folder`, which is the root or the package."""
    samples = (path for path in folder.glob("sample_data/[!.]*") if path.is_file() and path.suffix != ".py")
    return {Path("napari.yaml"), *(path.relative_to(folder) for path in samples)}


def main() -> None:
    for name in copied_files(ROOT):
        (ROOT / name).unlink(missing_ok=True)
    (ROOT / "sample_data").mkdir(exist_ok=True)
    for name in copied_files(PACKAGE):
        shutil.copyfile(PACKAGE / name, ROOT / name)


if __name__ == "__main__":
    main()
