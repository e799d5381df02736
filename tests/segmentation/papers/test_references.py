"""Each of the papers' methods, searching exactly, gives what its equations give."""

import numpy as np
import pytest

import napari_texture as nt
from napari_texture.core.intensity import ScaledImage
from napari_texture.core.model import TrainingPatch
from napari_texture.core.progress import SILENT
from tests.pictures import texture
from tests.reference import segmentation as reference


def mosaic(shape, corner, channels=1, classes=3):
    """Slanted bands of photographs, with noise so that no two patches tie, and each pixel's class."""
    rows, columns = np.indices(shape)
    truth = ((columns + rows // 3) * classes // (shape[1] + shape[0] // 3)).astype(np.int16)
    photographs = [texture(name)[corner::2, corner::2] for name in ("brick", "grass", "gravel")]
    pixels = [
        np.choose(truth, [p[40 * c :][: shape[0], : shape[1]] for p in photographs]) for c in range(channels)
    ]
    pixels = (pixels + 0.5 * np.mean(pixels, 0)) / 1.5  # channels share some brightness, as in a photograph
    noise = np.random.default_rng(corner).normal(0, 0.05, (channels, *shape))
    return ((np.array(pixels) - 120.0) / 35 + noise).astype(np.float32), truth


def decide(image, example, painted, method, smoothness):
    image, example = (ScaledImage(pixels, np.ones(pixels.shape[1:], bool)) for pixels in (image, example))
    model = method._learn([TrainingPatch(example, painted)], painted.max() + 1, smoothness, SILENT)
    return model.decide(model.describe(image, SILENT), SILENT)


def check(slow, method, smoothness, shape, channels=1, strokes=True):
    image, _ = mosaic(shape, 0, channels)
    example, painted = mosaic((24, 32), 101, channels)
    if strokes:
        painted[::3] = painted[:, ::4] = -1
    expected = slow(image, example, painted, method, smoothness)
    assert len(np.unique(expected)) > 1
    np.testing.assert_array_equal(decide(image, example, painted, method, smoothness).choice, expected)


@pytest.mark.parametrize(
    ("smoothness", "channels", "order", "normalise"),
    [(0, 1, 8, True), (0.2, 3, 4, True), (1, 1, 8, True), (1, 1, 8, False), (3, 3, 4, False)],
)
def test_patch_agrees_with_its_equations(smoothness, channels, order, normalise):
    method = nt.PatchSegmentation(order=order, sweeps=3, exact=True, normalise=normalise)
    check(reference.patch_labels, method, smoothness, (15, 22), channels)


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ({}, 1),
        ({"refined": True}, 1),
        ({"refined": True, "lowpass": 3, "levels": 1}, 3),
        ({"phase": True}, 1),
        ({"phase": True, "normalise": False, "lowpass": 0.1}, 1),
        ({"phase": True, "normalise": False, "lowpass": 0.1, "refined": True}, 3),
    ],
)
def test_wavelet_agrees_with_its_equations(options, channels):
    method = nt.WaveletSegmentation(
        **{"levels": 2, "size": 3, "order": 2, "sweeps": 2, "exact": True} | options
    )
    check(reference.wavelet_labels, method, 0.1, (20, 28), channels)


@pytest.mark.parametrize(
    ("smoothness", "channels", "levels"), [(0, 1, 1), (0.3, 1, 0), (0.3, 3, 1), (1, 1, 1)]
)
def test_mignotte_agrees_with_its_equations(smoothness, channels, levels):
    method = nt.MignotteSegmentation(levels=levels, size=5, sweeps=2, exact=True)
    check(reference.mignotte_labels, method, smoothness, (17, 23), channels, strokes=False)


@pytest.mark.parametrize(
    ("options", "smoothness"),
    [({"size": 9, "blocks": True}, 0), ({"causal": False}, 0), ({}, 0.2), ({"criterion": "likelihood"}, 0.2)],
)
def test_autoregressive_agrees_with_its_equations(options, smoothness):
    method = nt.AutoregressiveSegmentation(**{"size": 3, "order": 2, "sweeps": 2} | options)
    check(reference.autoregressive_labels, method, smoothness, (24, 32))


@pytest.mark.parametrize(("size", "smoothness"), [(1, 0.01), (3, 0.05)])
def test_hmmf_finds_the_field_of_least_energy(size, smoothness):
    image, _ = mosaic((9, 14), 0, classes=2)
    example, painted = mosaic((24, 32), 101, classes=2)
    method = nt.HMMFSegmentation(size=size, steps=300)
    expected = reference.hmmf_field(image, example, painted, method, smoothness)
    assert np.ptp(expected[0]) > 0.5
    np.testing.assert_allclose(
        decide(image, example, painted, method, smoothness).scores, expected, atol=5e-3
    )
