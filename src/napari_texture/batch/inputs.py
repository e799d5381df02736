"""From the files, folders and globs that were typed, to the images they mean and the marks that go with each."""

import glob
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from ..core.errors import TextureError
from ..io.rasters import files_of, holds_scene, is_image
from ..io.rasters.dicom import belong_together, is_dicom_file
from ..io.rasters.omezarr import is_zarr
from ..io.shapes import is_shapes
from .listener import ImageResult, Listener
from .names import LABELS, MAP, is_map, split_name
from .receipts import results_in

_FOREIGN = re.compile(r"\.(heic|avif|czi|nd2|lif|mrxs|vsi|oir|ims|dm[34]|mrc|h5|zarr)$", re.IGNORECASE)

# A folder's tables and archives count only if they hold shapes.
holds_shapes = partial(is_shapes, named=False)


def expand(
    argument: str, wanted: Callable[[Path], bool] = is_image, *, results: bool = False, stack: bool = False
) -> list[Path]:
    """The files that an argument names. A DICOM series, an OME-Zarr or a scene's bands are a folder that is one.

    Folders and globs give what is `wanted`, and pass over hidden files. Of our own results, they give only the
    labels, and those only with `results`. With `stack`, any folder is one image.
    """
    path = Path(argument).expanduser()
    if path.is_file() or (stack and path.is_dir()) or _is_one_image(path):
        return [path]
    ours = cache(results_in)
    named = _named_by(argument)
    skipped = {
        each
        for each in named
        if each.name.startswith(".") or (each.name in ours(each.parent) and (is_map(each) or not results))
    }
    kept = (each for each in named if skipped.isdisjoint([each, *each.parents]))
    found = {image for each in kept for image in ([each] if stack else _images_at(each)) if wanted(image)}
    if not found:
        raise TextureError(
            f"{argument} {'holds' if path.is_dir() else 'matches'} no file that can be read here."
        )
    # `**` also matches the files in an OME-Zarr or a series.
    return sorted(each for each in found if found.isdisjoint(each.parents))


def _named_by(argument: str) -> list[Path]:
    """What is in a folder, or what a glob matches."""
    path = Path(argument).expanduser()
    if path.is_dir():
        return list(path.iterdir())
    if any(character in argument for character in "*?["):
        return list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207, as it may be absolute
    raise TextureError(f"{argument} does not exist.")


def _is_one_image(path: Path) -> bool:
    if is_zarr(path):
        return True
    return path.is_dir() and (holds_scene(path) or belong_together(filter(is_dicom_file, _visible_in(path))))


def _images_at(path: Path) -> Iterator[Path]:
    """A file or a folder that is one image. Any other folder gives the DICOM below it, as that lies at any depth."""
    if not path.is_dir() or _is_one_image(path):
        yield path
        return
    for each in _visible_in(path):
        if is_dicom_file(each) or (each.is_dir() and not each.is_symlink() and not is_zarr(each)):
            yield from _images_at(each)


def _visible_in(folder: Path) -> list[Path]:
    return sorted(each for each in folder.glob("*") if not each.name.startswith("."))


def find_images(
    arguments: Sequence[str], marks: Collection[Path], listener: Listener, *, stack: bool = False
) -> tuple[list[Path], int]:
    """The images to label, each once, and how many arguments name none. `marks` are labels and shapes among them."""
    found: dict[Path, Path] = {}
    missing = 0
    for argument in arguments:
        try:
            for path in expand(argument, stack=stack):
                found.setdefault(path.resolve(), path)
        except (TextureError, OSError) as error:
            listener.finished(ImageResult(Path(argument), error=error))
            missing += 1
    ours = cache(results_in)
    taken = {*found, *(mark.resolve() for mark in marks)}
    others = [
        path
        for argument in (() if stack else arguments)
        for path in _lookalikes(argument)
        if path.resolve() not in taken and path.name not in ours(path.parent)
    ]
    if others:
        listener.note(
            f"Passing over {len(others)} file(s) that look like images, such as {others[0]}. They are in a format "
            "that is not read, or in the folder of a DICOM series."
        )
    # On a rerun, a glob that the shell expands takes in the earlier results too.
    images = [path for path in found.values() if path.name not in ours(path.parent)]
    if 0 < len(images) < len(found):
        listener.note(f"Passing over {len(found) - len(images)} earlier result(s) among the images.")
    return _each_once(images or list(found.values()), listener.note), missing


def _each_once(images: list[Path], note: Callable[[str], object]) -> list[Path]:
    """Without the files that are part of another's image, as an OME-TIFF's channels and a VRT's sheets are."""
    owners: dict[Path, Path] = {}
    for image in filter(Path.is_file, images):
        if image.resolve() not in owners:
            owners |= {part.resolve(): image for part in files_of(image)[1:]}
    if parts := [image for image in images if image.resolve() in owners]:
        owner = owners[parts[0].resolve()]
        note(
            f"Passing over {len(parts)} file(s) that are part of another's image, as {parts[0]} is of {owner}."
        )
    return [image for image in images if image.resolve() not in owners]


def find_labels(arguments: Sequence[str], note: Callable[[str], object]) -> list[Path]:
    """The files to measure. Results may lie among their images and confidence maps, which are no labels."""
    files = expand_all(arguments, results=True)
    stems = {file: file.with_name(split_name(file)[0]) for file in files}
    results = [each for folder in {file.parent for file in files} for each in folder.glob(f"*{LABELS}.*")]
    # A result is named after its image, with the image's ending where that name recurs, or with a series' number.
    named = {each.with_name(split_name(each)[0].removesuffix(LABELS)) for each in results}
    sources = named | {each.with_name(re.sub(r"-\d+$", "", each.name)) for each in named}
    kept = [
        file
        for file in files
        if sources.isdisjoint([file, stems[file]])
        and not (is_map(file) and file.with_name(MAP.sub("", stems[file].name)) in named)
    ]
    if not kept or len(kept) == len(files):
        return files
    note(f"Passing over {len(files) - len(kept)} file(s) that are the images or the maps of results.")
    return kept


def _lookalikes(argument: str) -> list[Path]:
    """The files in a folder or glob that a user would expect a result for, DICOM aside."""
    path = Path(argument).expanduser()
    with suppress(TextureError, OSError):
        if not (path.is_file() or is_zarr(path) or holds_scene(path)):
            return sorted(
                each
                for each in _named_by(argument)
                if not each.name.startswith(".")
                and (
                    _FOREIGN.search(each.name)
                    or (each.is_file() and is_image(each) and not is_dicom_file(each))
                )
            )
    return []


def expand_all(
    arguments: Iterable[str],
    wanted: Callable[[Path], bool] = is_image,
    *,
    results: bool = False,
    stack: bool = False,
) -> list[Path]:
    return [path for argument in arguments for path in expand(argument, wanted, results=results, stack=stack)]


def pair(
    images: Sequence[Path], arguments: Sequence[str], wanted: Callable[[Path], bool], *, stack: bool = False
) -> list[tuple[Path, Path]]:
    """Match files of labels or shapes to their images: by name, or else in order if each was named singly."""
    marks = expand_all(arguments, wanted, results=True, stack=stack)
    owners = [owner_of(mark, images) for mark in marks]
    if all(owners):
        return [(owner, mark) for owner, mark in zip(owners, marks, strict=True) if owner]
    if [Path(argument).expanduser() for argument in arguments] == marks and len(images) in (1, len(marks)):
        return list(zip(itertools.cycle(images), marks))
    raise TextureError(
        f"It is not clear which image {marks[owners.index(None)]} belongs to. Begin its name with the image's "
        "name, or name one such file for each image, in the same order."
    )


def owner_of(mark: Path, images: Sequence[Path]) -> Path | None:
    """The one image whose name, less a "-labels" of ours, begins the mark's: "a1-mask" is "a1"'s and not "a"'s."""
    name = split_name(mark)[0]
    stems = {image: split_name(image)[0].removesuffix(LABELS) for image in images}
    fitting = {i: len(stem) for i, stem in stems.items() if re.match(re.escape(stem) + r"($|[-_. ])", name)}
    longest = [image for image, length in fitting.items() if length == max(fitting.values())]
    return longest[0] if len(longest) == 1 else None
