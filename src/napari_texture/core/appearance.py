"""How an image looks as a whole, how unlike another that is, and maps from one's colours to the other's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .filters import blur
from .intensity import ScaledImage
from .matrices import mix, product
from .pyramid import reduce

_PLACES = 1500  # more compare two images more steadily, in a time that grows with their square
_KNOWN = 1000
_CONTRAST_WEIGHT = 1.5  # what a factor of e in local contrast counts, in spreads of colour
# Shares of the whole variance that are added to each colour's, so that one which hardly varies does not rule.
_LEAST_VARIANCE = 0.02
_LEAST_MAPPED_VARIANCE = 1e-4
_ENDS = (
    0.04  # the share of the darkest and of the brightest places that stands for an image's black and white
)


class ColourMap(NamedTuple):
    """Turns a pixel's channels into ``matrix @ channels + shift``."""

    matrix: np.ndarray
    shift: np.ndarray

    def apply(self, image: ScaledImage) -> ScaledImage:
        """The image in these colours. That stays with it for the next caller, with whatever is derived from it."""
        return image.derived(
            ("mapped", self.matrix.tobytes(), self.shift.tobytes()), lambda: self._mapped(image)
        )

    def _mapped(self, image: ScaledImage) -> ScaledImage:
        pixels = mix(self.matrix, image.pixels)
        pixels += self.shift.astype(np.float32).reshape(-1, *[1] * image.valid.ndim)
        return ScaledImage(pixels, image.valid, image.spacing)


class Appearance(NamedTuple):
    """A sample of places: their (places, channels) `colours`, and their local `contrasts`, fine and coarse."""

    colours: np.ndarray
    contrasts: np.ndarray

    @classmethod
    def of(cls, images: Sequence[ScaledImage]) -> "Appearance | None":
        """None if the images are too small to judge."""
        rng, total = np.random.default_rng(0), sum(int(image.valid.sum()) for image in images)
        if total < _PLACES:
            return None
        rows = []
        for image in images:
            share = image.valid.sum() / total
            if image.valid.ndim > 2:  # a few slices stand for a volume
                some = np.s_[len(image.valid) // 16 :: len(image.valid) // 8 + 1]
                image = ScaledImage(image.pixels[:, some], image.valid[some])
            if not len(cells := np.flatnonzero(image.valid[..., ::2, ::2])):
                continue
            halved, grey = reduce(image.pixels), image.pixels.mean(0)
            soft = blur(halved.mean(0), 0.8)
            detail = np.stack([reduce(np.abs(grey - blur(grey, 1.0))), np.abs(soft - blur(soft, 3.0))])
            maps = np.concatenate([blur(halved, 0.6), blur(detail, 2.5)])
            rows.append(maps.reshape(len(maps), -1)[:, rng.choice(cells, int(np.ceil(_PLACES * share)))].T)
        if not rows:
            return None
        places = np.resize(rng.permutation(np.concatenate(rows)), (_PLACES, rows[0].shape[1])).astype(float)
        return cls(places[:, :-2], places[:, -2:])

    @property
    def spread(self) -> float:
        """That of the brightness."""
        return float(self.colours.mean(1).std()) + 1e-4

    def mapped(self, colours: ColourMap) -> "Appearance":
        moved = self._replace(colours=np.einsum("nj,ij->ni", self.colours, colours.matrix) + colours.shift)
        return moved._replace(contrasts=self.contrasts * moved.spread / self.spread)

    def strangeness(self, other: "Appearance") -> float:
        """How far the other's places are from the nearest of these, over the same among these: about 1 or more."""
        whitening = _power(_covariance(self.colours, _LEAST_VARIANCE), -0.5)
        centre, floor = self.colours.mean(0), 0.01 * self.spread
        own, theirs = (
            np.column_stack(
                [
                    np.einsum("nj,ij->ni", each.colours - centre, whitening),
                    _CONTRAST_WEIGHT * np.log(each.contrasts / floor + 1),
                ]
            )
            for each in (self, other)
        )
        return (_nearest(theirs[_KNOWN:], own[:_KNOWN]) + 0.01) / (
            _nearest(own[_KNOWN:], own[:_KNOWN]) + 0.01
        )

    def onto(self, other: "Appearance") -> ColourMap:
        """The linear map that gives these colours the other's mean and covariance, and moves them least."""
        own, theirs = (_covariance(each.colours, _LEAST_MAPPED_VARIANCE) for each in (self, other))
        root, inverse = _power(own, 0.5), _power(own, -0.5)
        matrix = inverse @ _power(root @ theirs @ root, 0.5) @ inverse
        return ColourMap(matrix, other.colours.mean(0) - matrix @ self.colours.mean(0))

    def cautiously_onto(self, other: "Appearance") -> list[ColourMap]:
        """Two maps that are less misled where the classes' shares differ: by black and white, and by the mean alone."""
        (black, white), (dark, bright) = self._ends(), other._ends()
        gain = np.diag(np.clip((np.abs(bright - dark) + 1e-3) / (np.abs(white - black) + 1e-3), 1e-3, 1e3))
        # Far from 1, the change of contrast is no doubt real: a change of bit depth, say.
        ratio = other.spread / self.spread
        even = np.eye(len(gain)) * (1 if 1 / 1.6 < ratio < 1.6 else ratio)
        mean = other.colours.mean(0) - even @ self.colours.mean(0)
        return [ColourMap(gain, bright - gain @ white), ColourMap(even, mean)]

    def differences(self, other: "Appearance") -> list[str]:
        """How the other differs, in words, the greatest first."""
        shift = np.median(other.colours, 0) - np.median(self.colours, 0)
        fine, coarse = np.log(np.median(other.contrasts, 0) / np.median(self.contrasts + 1e-6, 0) + 1e-6)
        tint = (
            np.sqrt(np.trace(_covariance(self.colours - self.colours.mean(1, keepdims=True), 0)))
            + 0.1 * self.spread
        )
        sizes = {
            "brighter" if shift.mean() > 0 else "darker": abs(shift.mean()) / self.spread,
            "of another colour": np.linalg.norm(shift - shift.mean()) / tint / 2,
            f"of {'higher' if coarse > 0 else 'lower'} contrast": 2 * abs(coarse),
            "finer or noisier in texture" if fine > coarse else "coarser or more blurred": 3
            * abs(fine - coarse),
        }
        return [word for word in sorted(sizes, key=lambda word: -sizes[word]) if sizes[word] > 0.5]

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        ordered, count = self.colours[self.colours.mean(1).argsort()], int(_ENDS * len(self.colours))
        return ordered[:count].mean(0), ordered[-count:].mean(0)


def _covariance(colours: np.ndarray, least: float) -> np.ndarray:
    centred = colours - colours.mean(0)
    covariance = np.einsum("ni,nj->ij", centred, centred) / len(centred)
    return covariance + np.eye(len(covariance)) * (least * np.trace(covariance) + 1e-8)


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 1e-18) ** exponent @ vectors.T


def _nearest(queries: np.ndarray, known: np.ndarray) -> float:
    """The mean distance from each query to the nearest known point."""
    centre = known.mean(0)
    queries, known = queries - centre, known - centre
    scores = product(
        np.column_stack([queries, np.ones(len(queries))]), np.vstack([-2 * known.T, np.square(known).sum(1)])
    )
    return float(np.linalg.norm(queries - known[scores.argmin(1)], axis=1).mean())
