"""The three verbs' handling of stacks, lazy arrays, large images and bad input."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_texture as nt
from napari_texture.core.images import check_image
from napari_texture.core.progress import SILENT
from napari_texture.synthesis._masks import marked_places
from napari_texture.synthesis.default import quilting
from tests.pictures import texture

GRASS = texture("grass")[:64, :64]
HOLE = np.pad(np.ones((12, 12), bool), 26)
BANK = nt.TextureBank.from_images({1: GRASS})


class Watched:
    """A huge picture of repeated grass that counts the pixels read from it."""

    dtype, ndim = GRASS.dtype, 2

    def __init__(self, side):
        self.shape, self.read = (side, side), 0

    def __getitem__(self, key):
        piece = GRASS[np.ix_(*(np.arange(self.shape[0])[span] % 64 for span in key))]
        self.read += piece.size
        return piece


@pytest.mark.parametrize(
    ("axis", "shape"), [(0, (3, 20, 30)), (1, (3, 20, 30)), (2, (20, 3, 30)), (3, (20, 30, 3))]
)
def test_a_stack_gives_one_plane_with_its_channels_where_they_were(axis, shape):
    stack = np.stack([np.dstack([GRASS // 4 + base] * 3) for base in (0, 150)])
    mask = np.zeros((2, 64, 64), bool)
    mask[1] = True
    made = nt.synthesize(np.moveaxis(stack, -1, axis), (20, 30), channel_axis=axis, mask=mask)
    assert made.shape == shape
    assert made.min() >= 150


def test_every_part_of_a_scattered_example_is_used():
    image, mask = np.zeros((300, 300), np.uint8), np.zeros((300, 300), bool)
    image[:32, :32], image[-32:, -32:] = GRASS[:32, :32] // 2 + 1, GRASS[32:, 32:] // 2 + 1
    mask[:32, :32] = mask[-32:, -32:] = True
    image[10:20, 10:20:3], image[-20:-10, -20:-10:3] = 200, 201
    made = nt.synthesize(image, (200, 200), mask=mask, method=nt.PatchOptimisation(shading=False))
    assert made.min() > 0
    assert {200, 201} <= set(np.unique(made))


def test_dask_in_gives_the_same_picture_as_dask_out():
    lazy, layout = da.from_array(GRASS, 24), np.ones((20, 20), int)
    pairs = [
        (nt.synthesize(lazy, (40, 40)), nt.synthesize(GRASS, (40, 40))),
        (nt.inpaint(lazy, da.from_array(HOLE, 17)), nt.inpaint(GRASS, HOLE)),
        (nt.texture_by_numbers(BANK, da.from_array(layout)), nt.texture_by_numbers(BANK, layout)),
    ]
    for made, expected in pairs:
        assert isinstance(made, da.Array)
        assert np.array_equal(made.compute(), expected)


def test_a_lazy_stack_chunked_across_channels_is_inpainted_like_the_array():
    stack = np.stack([[GRASS, GRASS.T, GRASS[::-1]], [GRASS.T, GRASS, GRASS]])
    holes = np.stack([HOLE, np.roll(HOLE, 9, 0)])
    made = nt.inpaint(stack, holes, channel_axis=1)
    assert np.array_equal((made != stack).any(1) & ~holes, np.zeros_like(holes))
    assert np.array_equal(
        nt.inpaint(da.from_array(stack, (1, 2, 30, 30)), holes, channel_axis=1).compute(), made
    )


def test_one_mask_serves_every_plane():
    made = nt.inpaint(np.stack([np.where(HOLE, np.nan, GRASS)] * 2), HOLE)
    assert np.isfinite(made).all()


def test_a_plane_that_is_all_hole_is_filled_from_the_others():
    holes = np.stack([np.ones_like(HOLE), np.zeros_like(HOLE)])
    assert nt.inpaint(np.stack([GRASS * 0, GRASS]), holes)[0].std() == pytest.approx(GRASS.std(), rel=0.2)


def test_inpainting_reads_by_the_size_of_the_holes_even_a_long_scratch():
    image, hole = Watched(4096), np.zeros((4096, 4096), bool)
    hole[100:130, 4000:4030] = True
    hole[np.arange(2000, 3000), np.arange(1000, 2000)] = True
    made = nt.inpaint(image, hole)
    assert image.read < 4096**2 / 8
    assert np.array_equal(made[:64, :64].compute(), GRASS)


def test_dust_all_over_a_huge_image_is_not_one_hole_past_the_limit():
    dust = np.zeros((9000, 9000), bool)
    dust[::16, ::16] = True
    places = marked_places(dust, check_image(dust, None), SILENT)
    assert max(max(place.shape) for place in places) <= 2048
    assert sum(dust[place.key].sum() for place in places) == dust.sum()


@pytest.mark.parametrize("verb", ["inpaint", "synthesize"])
def test_the_search_of_a_huge_mask_can_be_cancelled(verb):
    image, mask = Watched(50_000), Watched(50_000)

    def cancel(fraction):
        if mask.read:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        getattr(nt, verb)(image, *[(8, 8)] * (verb == "synthesize"), mask=mask, progress=cancel)
    assert mask.read <= 2048**2


def test_small_patches_report_progress_by_their_search_and_not_by_their_area(monkeypatch):
    laid, choose, reported = [], quilting.choose, []
    monkeypatch.setattr(quilting, "choose", lambda *arguments: laid.append(1) or choose(*arguments))
    dust = np.random.default_rng(0).random((160, 160)) < 0.1
    nt.inpaint(texture("grass")[:160, :160], dust, progress=lambda _: reported.append(len(laid)))
    assert np.diff(reported).max() < 100 < len(laid) / 5


def test_a_huge_example_is_sampled():
    image = Watched(50_000)
    assert nt.synthesize(image, (32, 32)).std() > 10
    assert image.read <= 2 * 1024**2


@given(st.integers(0, 2**32), st.integers(30, 300), st.integers(1, 12))
def test_any_scatter_of_holes_is_filled_and_nothing_else_changes(seed, side, count):
    rng = np.random.default_rng(seed)
    image, hole = texture("gravel")[:40, :side].astype(np.float32), np.zeros((40, side), bool)
    for top, left, rows, columns in rng.integers(0, (30, side, 9, side), (count, 4)):
        hole[top + 10 : top + 11 + rows, left : left + 1 + columns] = True
    made = nt.inpaint(np.where(hole, np.nan, image), hole)
    assert np.array_equal(made[~hole], image[~hole])
    assert image.min() <= made.min() <= made.max() <= image.max()


def test_a_masked_array_is_unmasked_in_the_hole_alone():
    missing = HOLE | np.eye(64, dtype=bool)
    image = np.ma.array(GRASS, mask=missing)
    assert np.array_equal(nt.inpaint(image, HOLE).mask, missing & ~HOLE)
    assert np.array_equal(image.mask, missing)


def test_an_empty_hole_returns_a_copy():
    made = nt.inpaint(GRASS, np.zeros_like(HOLE))
    assert np.array_equal(made, GRASS)
    assert not np.shares_memory(made, GRASS)


def test_previews_of_inpainting_and_of_layouts_end_with_the_result():
    for verb, arguments in ((nt.inpaint, (GRASS, HOLE)), (nt.texture_by_numbers, (BANK, HOLE))):
        shown = []
        made = verb(*arguments, preview=shown.append)
        assert len(shown) > 1
        assert np.array_equal(shown[-1], made)


def test_texture_by_numbers_joins_examples_of_different_dtypes_and_puts_channels_last():
    colour = np.stack([GRASS] * 3)
    bank = nt.TextureBank.from_images({1: colour, 2: colour / np.float32(255)}, channel_axis=0)
    made = nt.texture_by_numbers(bank, np.stack([np.full((40, 50), value) for value in (1, 2)]))
    assert (made.shape, made.dtype) == ((2, 40, 50, 3), np.float32)
    assert made[0].mean() == pytest.approx(made[1].mean(), rel=0.1)


@pytest.mark.parametrize(
    ("coarse", "fine", "dtype"),
    [(GRASS > 128, GRASS, np.uint8), (GRASS * np.float16(200), GRASS + np.int32(70_000), np.float32)],
)
def test_texture_by_numbers_takes_a_dtype_that_holds_every_example(coarse, fine, dtype):
    made = nt.texture_by_numbers(nt.TextureBank.from_images({1: coarse, 2: fine}), 2 - HOLE)
    assert made.dtype == dtype
    assert made[~HOLE].std() == pytest.approx(GRASS.std(), rel=0.2)


@pytest.mark.parametrize(("ground", "line"), [(0, 1e-4), (30_000, 30_010)])
def test_faint_lines_that_an_even_sample_would_miss_are_continued(ground, line):
    example = np.full((300, 300), float(ground))
    example[:, 1::3] = line
    made = nt.synthesize(example, (90, 90))
    assert (made == made[0]).all()
    assert (made[0] == line).sum() == 30


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nt.synthesize(GRASS, (9000, 9000)), "limit"),
        (lambda: nt.synthesize(GRASS, (0, 5)), "two positive whole numbers"),
        (lambda: nt.synthesize(GRASS, (8, 8, 3)), "without channels"),
        (lambda: nt.synthesize(GRASS, 8), "two positive whole numbers"),
        (lambda: nt.synthesize(GRASS, (8, 8), seed=-1), "seed"),
        (lambda: nt.synthesize(GRASS, (8, 8), method="best"), "Choose from"),
        (lambda: nt.synthesize(GRASS, (8, 8), mask=HOLE[1:]), "does not match"),
        (lambda: nt.synthesize(GRASS, (8, 8), mask=HOLE & False), "mask is empty"),
        (lambda: nt.synthesize(GRASS * np.nan, (8, 8)), "missing data"),
        (lambda: nt.synthesize(np.dstack([GRASS] * 3), (8, 8)), "channel_axis"),
        (lambda: nt.StrongMRF(order=32, clique_size=6), "cliques"),
        (lambda: nt.inpaint(GRASS, HOLE | True), "nothing to copy from"),
        (lambda: nt.inpaint(GRASS, HOLE, source=HOLE), "source"),
        (lambda: nt.inpaint(GRASS, HOLE, method="wavelet"), "cannot inpaint"),
        (lambda: nt.texture_by_numbers(BANK, HOLE * 2), "label 2"),
        (lambda: nt.texture_by_numbers(BANK, HOLE * 0), "empty"),
        (lambda: nt.texture_by_numbers(HOLE, BANK), "TextureBank"),
        (lambda: nt.texture_by_numbers(BANK, np.broadcast_to(1, (9000, 9000))), "limit"),
        (lambda: nt.texture_by_numbers(nt.TextureBank.from_labels(GRASS, np.eye(64)), HOLE), "wider brush"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(nt.TextureError, match=cause):
        call()
