"""Finding a bank's examples on the image that they were painted on, at any of its levels and in any plane."""

from collections.abc import Sequence
from itertools import combinations, product

from ..bank import Example, TextureBank, changed, lies_on, place_of, seen_from, with_channels
from ..core.boxes import shape_of
from ..core.progress import SILENT, Progress
from ..core.spacing import Spacing
from ._grid import LayerGrid
from ._marks import LabelsMark, Mark, pieces
from .image import ImageSnapshot

# The most bytes of paint that are cut again from another level. More would turn a coarse level's strokes into
# examples that take longer to read than the run.
_RECUT_BYTES = 2**27


def cut_bank(
    picture: ImageSnapshot,
    marks: Sequence[Mark],
    values: Sequence[int],
    spacing: Spacing,
    source: str,
    progress: Progress = SILENT,
) -> TextureBank:
    """The examples under marks that lie on the whole picture."""
    drawn = pieces(marks, values, picture.whole.shape, progress)
    return TextureBank.from_pieces(
        picture.uncropped().pixels(),
        (((*window.plane, window.rows.start, window.columns.start), labels) for window, labels in drawn),
        channel_axis=-1,
        pixel_size=picture.pixel_size,
        source=source,
        spacing=spacing,
        channel_names=picture.channel_names,
    )


def painted_on(
    levels: Sequence[ImageSnapshot], bank: TextureBank, grid: LayerGrid
) -> tuple[list[Mark], list[Example]]:
    """The paint of the examples that were cut from these levels of an image, on a grid; and those examples."""
    marks: list[Mark] = []
    found: dict[Example, None] = {}
    pairs = list(zip(bank.examples, _in_order_of(levels[0], bank).examples, strict=True))
    for picture, plane in product(levels, combinations(sorted(grid.axes), 2)):
        turned = picture.uncropped().in_plane(plane)
        stack, order = turned.stack(), [turned.whole.axes.index(axis) for axis in grid.axes]
        for example, ordered in reversed(pairs):  # so that the first of two joined banks is drawn on top
            if lies_on(ordered, stack):
                own = picture.whole.cropped([place_of(example)[place] for place in order])
                labels = example.labels.reshape(shape_of(place_of(example))).transpose(order)
                matrix = grid.spatial.to_indices_of(own.spatial)
                marks.append(LabelsMark.on(grid.shape, labels, range(len(order)), matrix, True))
                found[example] = None
    return marks, list(found)


def at_level(bank: TextureBank, picture: ImageSnapshot, levels: Sequence[ImageSnapshot]) -> TextureBank:
    """The bank with the strokes from the image's other levels cut again from this one."""
    others = [each for each in (e.for_bank(bank) for e in levels) if each.whole.shape != picture.whole.shape]
    if not others or picture.channels != bank.channels:
        return bank
    marks, found = painted_on(others, bank, picture.whole)
    if not found or sum(mark.area() for mark in marks) * picture.pixel_bytes > _RECUT_BYTES:
        return bank
    spacing = found[0].spacing and tuple(
        step * theirs / own
        for step, theirs, own in zip(
            found[0].spacing, found[0].source_shape[-3:], picture.whole.shape[-3:], strict=True
        )
    )
    own = cut_bank(picture, marks, bank.classes, spacing, found[0].source)
    kept = [
        e
        for e, each in zip(_in_order_of(picture, bank).examples, bank.examples, strict=True)
        if each not in found
    ]
    again = changed(_in_order_of(picture, bank), [*own.examples, *kept])
    return again if again.classes == bank.classes else bank  # a coarse level may have no room for a class


def for_region(bank: TextureBank, picture: ImageSnapshot) -> TextureBank:
    """The bank with the image's own strokes placed as the picture's region sees them."""
    if picture.shape == picture.whole.shape:
        return bank
    whole = picture.uncropped().pixels()
    return seen_from(_in_order_of(picture, bank), whole, picture.region, channel_axis=-1)


def _in_order_of(picture: ImageSnapshot, bank: TextureBank) -> TextureBank:
    """The bank with its channels in the picture's order, if both have the same names."""
    own, theirs = picture.channel_names, bank.channel_names
    if own and theirs and sorted(own) == sorted(set(theirs)) == sorted(theirs):
        return with_channels(bank, [theirs.index(name) for name in own])
    return bank
