"""Efros-Leung and wavelet growth agree with their literal references, and show what the papers found."""

import numpy as np
import pytest

import napari_texture as nt
from napari_texture.core import wavelets
from napari_texture.core.progress import SILENT
from napari_texture.core.search.patchmatch import Target
from napari_texture.synthesis.papers import efros_leung, growth
from napari_texture.synthesis.papers.wavelet import search
from napari_texture.synthesis.papers.wavelet.tree import WaveletTree
from tests.pictures import texture
from tests.reference import synthesis as reference


def seeded(valid, shape, width):
    """Origins with a seed, the same as a dict, and the other sites in the order of growth with a draw for each."""
    rng = np.random.default_rng(0)
    origins = growth.seed(valid, shape, width, False, rng)
    layers = growth.layers(origins >= 0, origins < 0, width, False, rng, SILENT)
    sites = np.concatenate([layer for layer, _ in layers])
    return origins, as_dict(origins, valid.shape[1]), sites, rng.random(len(sites))


def as_dict(origins, width):
    return {p: divmod(int(origins[p]), width) for p in np.ndindex(origins.shape) if origins[p] >= 0}


def test_efros_leung_in_parallel_waves_is_the_thesis_one_pixel_at_a_time():
    example = np.random.default_rng(1).random((1, 12, 13), np.float32)
    valid = np.ones((12, 13), bool)
    origins, known, sites, draws = seeded(valid, (14, 15), 5)
    target = Target(example.reshape(1, -1).take(origins, 1), (origins >= 0).astype(np.float32), False)
    efros_leung.PixelGrower(example, valid, 5, 0.3).grow(target, origins, sites, draws, SILENT)
    expected = reference.grow(example[0], known, sites, draws, 5, 0.3, reference.gaussian_gap(5))
    assert as_dict(origins, 13) == expected


def test_growth_takes_the_pixels_with_most_known_neighbours_first():
    known = np.pad(np.ones((5, 5), bool), 2)
    first, _ = next(growth.layers(known, ~known, 3, False, np.random.default_rng(0), SILENT))
    counts = [known[y - 1 : y + 2, x - 1 : x + 2].sum() for y, x in first]
    assert counts == [3] * 12 + [2] * 8 + [1] * 4


def test_wavelet_growth_on_the_coarsest_level_follows_the_thesis():
    bands = wavelets.forward(texture("grass")[:40, :44].astype(np.float32), 2).highpasses[1]
    valid = np.ones(bands.shape[1:], bool)
    origins, known, sites, draws = seeded(valid, (11, 12), 5)
    level = search.ExampleLevel.of(bands, valid, 5)
    centres, matches = search.SearchCentres.everywhere(level), np.full((11, 12, 8), -1, np.int32)
    search.choose(level, origins, False, sites, draws, centres, 0.1, matches)
    expected = reference.grow(np.moveaxis(bands, 0, -1), known, sites, draws, 5, 0.1, reference.complex_gap)
    assert as_dict(origins, 11) == expected


@pytest.mark.parametrize(("is_complex", "reach"), [(True, 1), (False, 2)])
def test_finer_wavelet_levels_search_round_their_parents_matches(is_complex, reach):
    rng = np.random.default_rng(2)
    example = rng.random((16, 16), np.float32) * (np.complex64(1 + 2j) if is_complex else 1)
    valid = np.ones((16, 16), bool)
    origins, known, sites, draws = seeded(valid, (10, 10), 5)
    parents = 2 * rng.integers(2, 6, (5, 5, 2, 2))

    def candidates(row, column):
        children = parents[row // 2, column // 2] + (row % 2, column % 2)
        return {(y + a, x + b) for y, x in children.tolist() for a, b in reference.window(2 * reach + 1)}

    level = search.ExampleLevel.of(example[None], valid, 5)
    centres = search.SearchCentres((parents @ (16, 1)).astype(np.int32), 2, reach)
    search.choose(level, origins, False, sites, draws, centres, 0.0, np.full((10, 10, 8), -1, np.int32))
    gap = reference.complex_gap if is_complex else reference.gaussian_gap(5)
    assert as_dict(origins, 16) == reference.grow(example, known, sites, draws, 5, 0, gap, candidates)


@pytest.mark.parametrize("variant", ["copy", "refined", "single-resolution"])
def test_the_wavelet_seed_comes_through_the_inverse_transform(variant):
    example = texture("gravel")[:80, :80]
    made = nt.synthesize(example, (128, 128), method=nt.WaveletSynthesis(variant=variant))
    assert np.abs(made[48:80, 48:80].astype(int) - example[24:56, 24:56]).max() <= 1


def test_wavelet_sees_a_texture_of_hue_alone_only_by_its_channels():
    stripes = np.tile(np.arange(64) // 8 % 2, (64, 1)).astype(np.uint8) * 200
    example = np.dstack([stripes, 200 - stripes])
    bends = {}
    for color in ("luminance", "channels"):
        made = nt.synthesize(example, (96, 96), channel_axis=-1, method=nt.WaveletSynthesis(color=color))
        bends[color] = made[..., 0].std(0).mean()
    assert 5 * bends["channels"] < bends["luminance"]


def test_searching_the_finer_levels_again_joins_their_coefficients_better_than_copying(monkeypatch):
    """The measure is the thesis's own distance, between each neighbourhood of the finest level and its origin's."""
    misfits, picture = [], WaveletTree.picture

    def measuring(tree, found, finest, progress):
        origins, bands = tree.descend(found[min(found)], min(found), 1), tree.bands(1).reshape(6, -1)
        width = tree.valid(1).shape[1]
        pairs = [(origins[:, 1:], origins[:, :-1] + 1), (origins[1:], origins[:-1] + width)]
        gaps = [np.abs(bands.take(made, 1) - bands.take(due, 1, mode="clip")).sum() for made, due in pairs]
        misfits.append(sum(gaps))
        return picture(tree, found, finest, progress)

    monkeypatch.setattr(WaveletTree, "picture", measuring)
    for variant in ("copy", "refined"):
        method = nt.WaveletSynthesis(variant=variant, levels=2, from_example=False)
        nt.synthesize(texture("gravel")[:64, :64], (96, 96), method=method)
    assert misfits[1] < 0.98 * misfits[0]
