import numpy as np
import pytest
from scipy import ndimage

from napari_texture.core import wavelets
from napari_texture.core.features import (
    REACH,
    PlaneFeatures,
    VolumeFeatures,
    colour_basis,
    energy,
    grain,
    shape,
)
from napari_texture.core.intensity import ScaledImage
from napari_texture.core.model import TrainingPatch


def noise(*size):
    return np.random.default_rng(0).normal(size=size).astype(np.float32)


def plane_of(pixels):
    return ScaledImage(np.ascontiguousarray(pixels), np.ones(pixels.shape[1:], bool))


def basis_of(pixels):
    return colour_basis([TrainingPatch(plane_of(pixels), np.zeros(pixels.shape[1:], np.int16))])


def test_curvatures_are_the_hessians_eigenvalues():
    plane, out = noise(9, 11), np.empty((3, 9, 11), np.float32)
    shape.curvatures(plane, 2.0, out)
    for y, x in np.ndindex(7, 9):
        near = 2.0 * plane[y : y + 3, x : x + 3]
        cross = (near[0, 0] + near[2, 2] - near[0, 2] - near[2, 0]) / 4
        values = np.linalg.eigvalsh([[near[:, 1] @ [1, -2, 1], cross], [cross, near[1] @ [1, -2, 1]]])[::-1]
        slope = np.hypot(near[2, 1] - near[0, 1], near[1, 2] - near[1, 0])
        expected = [np.log(slope + 0.03), *(values / np.sqrt(np.abs(values) + 1e-3))]
        np.testing.assert_allclose(out[:, y + 1, x + 1], expected, atol=1e-4)


def test_coherence_is_one_for_stripes_at_any_angle_and_low_for_noise():
    rows, columns = np.indices((64, 64))
    for angle in (0, 0.5, 0.8):
        stripes = np.sin(0.4 * (rows * np.sin(angle) + columns * np.cos(angle))).astype(np.float32)
        assert shape.coherence(stripes, (3.0,))[0][10:-10, 10:-10].min() > 0.98
    assert shape.coherence(noise(64, 64), (3.0,))[0].mean() < 0.2


def test_grain_counts_what_it_says():
    picture = noise(12, 16)
    out = np.empty((grain.COUNT, 3, 4), np.float32)
    grain.grain(picture, np.zeros_like(picture), 0.0, out)
    padded = np.pad(picture, 3, "symmetric")

    def at(down, right):
        return padded[3 + down : 15 + down, 3 + right : 19 + right]

    def cells(values):
        return values.reshape(3, 4, 4, 4).mean((1, 3))

    rank = sum(picture > at(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1))
    agree = [(picture > 0) == (at(*pair) > 0) for pair in [(0, 1), (1, 0), (1, 1), (1, -1), (0, 3), (3, 0)]]
    power = cells(picture**2)
    expected = [
        *map(cells, [*(rank == count for count in range(9)), picture > 0, *agree]),
        cells(picture * abs(picture)) / power,
        cells(abs(picture)) / np.sqrt(power),
    ]
    np.testing.assert_allclose(out, expected, atol=1e-3)


def test_directed_energies_are_the_transforms_log_powers():
    picture = noise(32, 48)
    fine, wide = np.empty((3, 16, 24), np.float32), np.empty((energy.DIRECTED, 8, 12), np.float32)
    energy.energies(picture, 0.0, fine, wide)
    first, second = (np.abs(level) ** 2 for level in wavelets.forward(picture, 2).highpasses)
    np.testing.assert_allclose(wide[6:12], np.log(second + 1e-4), atol=1e-3)
    np.testing.assert_allclose(
        fine[0], np.log(ndimage.gaussian_filter(first.sum(0), 0.8, truncate=3) + 1e-4), atol=1e-4
    )


def test_features_of_a_piece_are_those_of_the_whole_beyond_their_reach():
    pixels = noise(3, 260, 291)
    whole, piece = (
        PlaneFeatures(basis_of(pixels), basis_of(pixels)[:1]).describe(plane_of(part))
        for part in (pixels, pixels[:, 32:230, 64:270])
    )
    for mine, theirs, cell in zip(piece, whole, (2, 4), strict=True):
        inner = REACH // cell
        same = theirs[:, 32 // cell :, 64 // cell :][:, : mine.shape[1], : mine.shape[2]]
        np.testing.assert_allclose(
            mine[:, inner:-inner, inner:-inner], same[:, inner:-inner, inner:-inner], atol=0.01
        )


@pytest.mark.parametrize(("channels", "kept"), [(1, 1), (3, 3), (40, 8)])
def test_the_colour_basis_is_orthogonal_and_bounded(channels, kept):
    basis = basis_of(noise(channels, 20, 20))
    np.testing.assert_allclose(basis @ basis.T * channels, np.eye(kept), atol=1e-5)


def test_a_volumes_features_reach_as_far_through_it_as_its_spacing_says():
    pixels, one = noise(1, 41, 16, 16), np.ones((1, 1), np.float32)
    marked = pixels.copy()
    marked[0, 20] += 3
    reached = {}
    for step in (1.0, 5.0):
        before, after = (
            VolumeFeatures(one, one).compute(
                ScaledImage(each, np.ones(each.shape[1:], bool), (step, 1.0, 1.0))
            )
            for each in (pixels, marked)
        )
        reached[step] = (np.abs(before.wide[0] - after.wide[0]).max((1, 2)) > 0.03).sum()
    assert reached[1.0] > 15 and 3 <= reached[5.0] <= 7
