"""What results are called, and in which folder they lie."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import TextureError

# Ends the name of a file of labels that we write.
LABELS = "-labels"
# Ends the name of any other result.
MAP = re.compile(r"-(confidence|(fit|probability)--?\d+)$")

_ENDING = re.compile(
    r"(\.ome|\.seg|\.seq|\.companion)?(\.zarr(?=\.zip))?\.[A-Za-z][A-Za-z0-9]{0,7}(\.gz)?$", re.IGNORECASE
)


def is_map(result: Path) -> bool:
    """Whether one of our results holds confidence, probabilities or fit, and not labels."""
    return MAP.search(split_name(result)[0]) is not None


def split_name(path: Path) -> tuple[str, str]:
    """A file's name, and its whole ending such as ".nii.gz"."""
    name = path.name if path.name not in ("", "..") else path.resolve().name
    ending = _ENDING.search(name)
    return (name[: ending.start()], ending[0]) if ending else (name, "")


def result_stems(images: Sequence[Path], folder: Path | None) -> list[Path]:
    """For each image, its results' path less the ending: beside it, or in `folder`.

    If names recur, `folder` is given the images' subfolders.
    """
    full = [Path(os.path.abspath(image)) for image in images]  # noqa: PTH100, as links are not to be followed
    if folder is None:
        folders = [
            image.parent if image.name not in ("", "..") else f.parent
            for image, f in zip(images, full, strict=True)
        ]
    elif len({split_name(image)[0].casefold() for image in full}) == len(full):
        folders = [folder] * len(full)
    else:
        try:
            root = os.path.commonpath([image.parent for image in full])
        except ValueError:
            raise TextureError("The images are on different drives. Run the command once for each.") from None
        folders = [folder / image.parent.relative_to(root) for image in full]
    stems = [parent / split_name(image)[0] for parent, image in zip(folders, full, strict=True)]
    # a.png and a.tif keep their endings, so that their results do not collide.
    uses = Counter(str(stem).casefold() for stem in stems)
    return [
        stem if uses[str(stem).casefold()] == 1 else stem.with_name(image.name)
        for stem, image in zip(stems, full, strict=True)
    ]
