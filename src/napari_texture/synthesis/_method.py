"""What a synthesis method is given, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.filters import blur
from ..core.intensity import ScaledImage
from ..core.options import Method
from ..core.progress import Progress


class Canvas(NamedTuple):
    """Where texture is to be made: at the `wanted` pixels, to fit the `known` ones.

    `pixels` is float32 (channels, rows, columns), in the source's scale where known and 0 elsewhere. Pixels that
    are neither known nor wanted are of no concern. If the canvas `wraps`, its opposite edges are neighbours.
    """

    pixels: np.ndarray
    known: np.ndarray
    wanted: np.ndarray
    wraps: bool = False

    @classmethod
    def blank(cls, channels: int, wanted: np.ndarray, wraps: bool = False) -> "Canvas":
        pixels = np.broadcast_to(np.float32(0), (channels, *wanted.shape))
        return cls(pixels, np.zeros(wanted.shape, bool), wanted, wraps)

    @property
    def shape(self) -> tuple[int, int]:
        return self.wanted.shape[0], self.wanted.shape[1]

    @property
    def depth(self) -> int:
        """How far the wanted pixel that is farthest from any other kind lies from it."""
        from scipy.ndimage import distance_transform_cdt

        return max(int(distance_transform_cdt(self.wanted).max()), 1)


class FillResult(NamedTuple):
    """A method's result. `origins` (rows, columns) holds the flat index of the source pixel that each one copies.

    Copies are exact in any dtype and any number of channels. A method that makes new values gives them too, as
    `pixels` (channels, rows, columns) in the source's scale.
    """

    origins: np.ndarray
    pixels: np.ndarray | None = None


def copied(pixels: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The picture that `origins` make of (channels, rows, columns). An origin of -1 reads the first pixel."""
    return pixels.reshape(len(pixels), -1).take(origins, 1, mode="clip")


def blur_present(pixels: np.ndarray, present: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur of (channels, rows, columns) in which only the `present` pixels count."""
    return blur(pixels * present, sigma) / (blur(present, sigma) + np.float32(1e-6))


class FillTask(NamedTuple):
    """One canvas to fill from the valid pixels of `source`.

    `show` takes a function that makes the picture so far, and calls it only if someone is watching.
    """

    source: ScaledImage
    canvas: Canvas
    rng: np.random.Generator
    progress: Progress
    show: Callable[[Callable[[], FillResult]], None]

    def during(self, start: float, stop: float) -> "FillTask":
        """This task, for a step that takes its progress from `start` to `stop`."""
        return self._replace(progress=self.progress.part(start, stop))

    def in_few_channels(self, most: int = 4) -> "FillTask":
        """This task on its `most` principal components, if it has more channels: enough to choose what to copy."""
        source, canvas = self.source, self.canvas
        if len(source.pixels) <= most:
            return self
        values = source.pixels[:, source.valid]
        axes = np.linalg.eigh(np.cov(values[:, :: values.shape[1] // 8192 | 1]))[1][:, : -most - 1 : -1]
        axes = axes.astype(np.float32) * np.float32(np.sqrt(most / len(values)))
        pixels = np.einsum("ck,cyx->kyx", axes, source.pixels, order="C")
        known = np.zeros((most, *canvas.shape), np.float32)
        if canvas.known.any():
            np.einsum("ck,cyx->kyx", axes, canvas.pixels, out=known)
        return self._replace(source=ScaledImage(pixels, source.valid), canvas=canvas._replace(pixels=known))


@dataclass(frozen=True, kw_only=True)
class SynthesisMethod(Method, ABC):
    """A method for `synthesize` and `texture_by_numbers`, and for `inpaint` too if it `inpaints`."""

    inpaints: ClassVar[bool] = True
    # A larger example is sampled, so that the time depends on the output alone.
    _most_source: ClassVar[int] = 2**16

    @property
    @abstractmethod
    def _width(self) -> int:
        """The side of the neighbourhood: the source holds at least one whole square of this size."""

    @abstractmethod
    def _fill(self, task: FillTask) -> FillResult:
        """Make the canvas's wanted pixels. What the picture holds elsewhere is ignored."""
