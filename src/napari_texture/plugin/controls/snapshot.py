"""What a job is given of the image, the strokes and the bank."""

from dataclasses import dataclass

from napari.layers import Image, Layer

from ...bank import TextureBank, check_bank
from ...core.errors import TextureError
from ...core.progress import Callback
from ...layers.image import ImageSnapshot
from ...layers.labelling import make_bank
from ...layers.paint import KnownClasses, PaintSnapshot


def grown(bank: TextureBank | None, own: TextureBank) -> TextureBank:
    """A bank with the examples of some strokes, whose names and colours stand."""
    advice = "Choose the same channels, or none under Bank."
    return own if bank is None else own + check_bank(bank, own.channels, "this image", advice)


@dataclass(frozen=True, eq=False)
class InputSnapshot:
    """`known` is the bank less its copy of these strokes. Only the GUI thread may use the layers that come last."""

    picture: ImageSnapshot
    paint: PaintSnapshot | None
    known: TextureBank | None
    images: list[Image]
    strokes: Layer | None

    def own(self, progress: Callback | None = None) -> TextureBank | None:
        """The examples under the strokes; None if nothing is painted."""
        if self.paint is None:
            return None
        try:
            return make_bank(self.picture, self.paint, known=self.known, progress=progress)
        except TextureError:
            if self.paint.placed_on(self.picture.whole, KnownClasses.of(self.known)).values:
                raise
            return None

    def joined(self, own: TextureBank | None) -> TextureBank:
        """The bank and the strokes together."""
        if own is not None:
            return grown(self.known, own)
        if self.known is None:
            raise TextureError("Nothing is painted yet. Paint a few strokes on each texture, or open a bank.")
        return self.known

    def bank(self, progress: Callback | None = None) -> TextureBank:
        return self.joined(self.own(progress))
