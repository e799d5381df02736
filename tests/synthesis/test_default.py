"""What makes the default look right."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic

import napari_texture as nt
from napari_texture.core.intensity import ScaledImage
from napari_texture.synthesis.default.jumps import JumpCosts
from tests.pictures import texture


def bricks(side, course=11, length=19):
    """A noisy wall, whose mortar is darker than 100."""
    rows, columns = np.mgrid[:side, :side]
    mortar = (rows % course < 2) | ((columns + rows // course * 7) % length < 2)
    return (np.where(mortar, 50, 180) + np.random.default_rng(0).normal(0, 8, mortar.shape)).astype(np.uint8)


def test_courses_of_bricks_run_straight_across():
    made = nt.synthesize(bricks(96), (200, 300))
    assert ((made < 100).mean(1) > 0.97).mean() == pytest.approx(2 / 11, abs=0.02)


def test_a_tileable_lattice_shares_out_the_misfit_of_its_period():
    """137 rows are twelve and a half courses, so one course would be half as high if the last patch took it all."""
    mortar = (nt.synthesize(bricks(96), (137, 150), tileable=True) < 100).mean(1) > 0.6
    starts = np.flatnonzero(mortar & ~np.roll(mortar, 1))
    heights = np.diff(starts, append=starts[0] + 137)
    assert 9 <= heights.min() <= heights.max() <= 13


def test_an_exact_pattern_is_continued_exactly():
    tile = np.random.default_rng(0).integers(0, 20, (9, 13), np.uint8)
    made = nt.synthesize(np.tile(tile, (8, 6)), (150, 150))
    assert np.array_equal(made[9:], made[:-9])
    assert np.array_equal(made[:, 13:], made[:, :-13])


@pytest.mark.parametrize("name", ["grass", "gravel"])
def test_nothing_is_blurred_and_no_seam_adds_edges(name):
    example = texture(name)[:128, :128].astype(float)
    made = nt.synthesize(example, (256, 256))
    assert np.abs(np.diff(made)).mean() == pytest.approx(np.abs(np.diff(example)).mean(), rel=0.08)


def test_without_shading_every_pixel_is_an_exact_copy_and_no_piece_is_most_of_the_example():
    ranks = texture("grass")[:96, :96].ravel().argsort(kind="stable").argsort()
    example = ranks.reshape(96, 96) + 2**52
    made = nt.synthesize(example, (128, 128), method=nt.PatchOptimisation(shading=False))
    assert np.isin(made, example).all()
    rows, columns = np.divmod(ranks.argsort()[made - 2**52], 96) - np.mgrid[:128, :128]
    assert np.unique(rows * 1000 + columns, return_counts=True)[1].max() < 0.4 * example.size


def test_a_hole_takes_on_the_shading_round_it():
    image = texture("grass")[:96, :192].astype(float)
    image[:, :96] += 15
    hole, source = np.zeros((2, 96, 192), bool)
    hole[32:64, 32:64] = source[:, 96:] = True
    shaded, copied = (
        nt.inpaint(image, hole, source=source, method=nt.PatchOptimisation(shading=on))
        for on in (True, False)
    )
    around = image[16:80, 16:80][~hole[16:80, 16:80]].mean()
    assert abs(shaded[hole].mean() - around) < 0.6 * abs(copied[hole].mean() - around)


def test_inpainting_brings_in_no_stray_object():
    image = texture("grass")[:160, :160] // 2
    for top, left in ((15, 20), (20, 120), (130, 25), (125, 125)):
        image[top : top + 12, left : left + 12] = 255
    hole = np.pad(np.ones((56, 56), bool), 52)
    assert all(nt.inpaint(image, hole, seed=seed)[hole].max() < 200 for seed in range(3))


def test_the_mortar_of_a_photographed_wall_runs_from_top_to_bottom():
    """The example shows under three courses, each wider than the patches' overlap."""
    lengths = []
    for seed in range(8):
        made = nt.synthesize(texture("brick")[200:296, 200:296], (256, 256), seed=seed)
        lines = ndimage.binary_opening(ndimage.maximum_filter1d(made, 3) > 135, np.ones((12, 1)))
        pieces = ndimage.find_objects(ndimage.label(lines, np.ones((3, 3)))[0])
        lengths += [rows.stop - rows.start for rows, across in pieces if 0 < across.start < across.stop < 256]
    assert lengths.count(256) >= max(0.85 * len(lengths), 6 * 8)


@pytest.mark.parametrize("period", [30, 46, 150])
def test_two_repeats_are_enough_to_keep_a_sparse_lattice(period):
    rows, columns = np.indices((2 * period + 4,) * 2) % period - period // 2
    example = (np.hypot(rows, columns) < period / 6) + np.random.default_rng(0).normal(0, 0.05, rows.shape)
    dots = nt.synthesize(example, (5 * period, 5 * period)) > 0.5
    for shifted, own in ((dots[period:], dots[:-period]), (dots[:, period:], dots[:, :-period])):
        assert (shifted & own).sum() > 0.85 * (shifted | own).sum()


def test_a_jump_costs_the_mean_squared_difference_over_what_still_overlaps():
    rng = np.random.default_rng(0)
    pixels, valid = rng.normal(size=(2, 20, 24)).astype(np.float32), rng.random((20, 24)) > 0.2
    table = JumpCosts.of(ScaledImage(pixels * valid, valid)).table
    unrelated = 2 * pixels[:, valid].var(1).sum()
    both = valid[5:, :-7] & valid[:-5, 7:]
    excess = np.square(pixels[:, 5:, :-7] - pixels[:, :-5, 7:]).sum(0)[both] - unrelated
    share = excess.sum() / (both.sum() + 0.1 * valid.sum()) / unrelated
    assert table[20 + 5, 24 - 7] == pytest.approx(unrelated * share * abs(share) ** 0.5, abs=1e-4)


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_a_wide_hole_in_a_narrow_rim_keeps_the_contrast(name):
    image, hole = texture(name)[100:260, 100:260], np.pad(np.ones((124, 124), bool), 18)
    assert nt.inpaint(image * ~hole, hole)[hole].std() == pytest.approx(image[~hole].std(), rel=0.2)


@pytest.mark.parametrize("name", ["gravel", "camera", "immunohistochemistry"])
def test_scratches_are_restored_as_well_as_by_biharmonic_filling(name):
    image = np.atleast_3d(getattr(data, name)()[120:216, 200:296]).astype(float)
    rows, columns = np.indices((96, 96))
    hole = (abs(rows - 48 - 20 * np.sin(columns / 15)) < 2) | (abs(columns - 0.2 * rows - 30) < 1.2)
    ours, smooth = (
        fill(image * ~hole[..., None], hole, channel_axis=-1) for fill in (nt.inpaint, inpaint_biharmonic)
    )
    assert np.linalg.norm(ours - image) < 1.05 * np.linalg.norm(smooth - image)


def test_a_scratch_across_an_exact_pattern_is_copied_and_not_smoothed():
    image = np.tile(np.random.default_rng(0).random((9, 13)), (8, 6))
    hole = np.zeros(image.shape, bool)
    hole[30:33, 10:60] = True
    np.testing.assert_allclose(nt.inpaint(image * ~hole, hole), image, atol=0.01)


def test_a_wide_hole_is_as_sharp_at_its_rim_as_the_texture():
    image, hole = texture("gravel")[:160, :160].astype(float), np.pad(np.ones((60, 60), bool), 50)
    rim = hole & ~ndimage.binary_erosion(hole, iterations=3)
    detail = np.abs(ndimage.laplace(nt.inpaint(image * ~hole, hole)))
    assert detail[rim].mean() == pytest.approx(detail[~hole].mean(), rel=0.2)


def test_shading_gives_no_tint_where_one_channel_has_run_out():
    ramp = np.linspace(0, 120, 96) + texture("grass")[:96, :96] / 4
    image = np.dstack([ramp, ramp + 30, ramp + 60])
    image[texture("gravel")[:96, :96] < 90] = 0, 90, 120
    made = nt.synthesize(image, (160, 160), channel_axis=-1)
    specks = made[made[..., 0] == 0]
    assert len(specks) > 1000
    assert (specks == (0, 90, 120)).all(1).mean() > 0.98
