"""What the papers found holds for our versions of their methods."""

from functools import cache

import numpy as np
import pytest

import napari_texture as nt
from napari_texture.core.intensity import ScaledImage
from napari_texture.core.model import TrainingPatch
from napari_texture.core.options import resolve
from napari_texture.core.progress import SILENT
from napari_texture.core.search import SearchIndex
from napari_texture.segmentation import METHODS
from tests.pictures import texture

pytestmark = pytest.mark.filterwarnings("ignore::napari_texture.UnfamiliarImageWarning")

PAPERS = ["patch", "wavelet", "mignotte", "autoregressive", "hmmf"]
NAMES = {1: "brick", 2: "grass", 3: "gravel"}


def name_of(method):
    return method if isinstance(method, str) else f"{method.name}-variant"


@cache
def bank():
    return nt.TextureBank.from_images({value: texture(name)[:128, 192:320] for value, name in NAMES.items()})


@cache
def mosaic(side=192):
    """Three wedges from other parts of the photographs than the bank's, and the truth."""
    rows, columns = np.indices((side, side)) - side / 2 + 0.5
    truth = ((np.arctan2(rows, columns) + np.pi) * 1.5 / np.pi).astype(int) + 1
    pieces = [texture(name)[256 : 256 + side, 128 : 128 + side] for name in NAMES.values()]
    return np.choose(truth - 1, pieces), truth


@cache
def segmented(method, smoothness="auto"):
    return nt.segment(mosaic()[0], bank(), method=method, smoothness=smoothness, adapt=False)


def error(method, *smoothness):
    return (segmented(method, *smoothness).labels != mosaic()[1]).mean()


@pytest.mark.parametrize("method", PAPERS)
def test_the_prior_lowers_the_error_of_maximum_likelihood(method):
    assert error(method) < 0.8 * error(method, 0)


@pytest.mark.parametrize("method", [nt.PatchSegmentation, nt.WaveletSegmentation, nt.MignotteSegmentation])
def test_the_approximate_search_gives_nineteen_in_twenty_pixels_the_label_of_the_exact_one(method):
    image, truth = mosaic()
    # This example shows borders, so that Mignotte's joint patches are searched too.
    examples = nt.TextureBank.from_labels(*(each[::-1].T[64:128, 64:128] for each in (image, truth)))
    exact, found = (
        nt.segment(image[48:144, 48:144], examples, method=method(exact=on)) for on in (True, False)
    )
    assert (exact.labels == found.labels).mean() > 0.95


def test_the_refined_variant_searches_far_fewer_sites_for_nearly_the_same_labels(monkeypatch):
    counts, search = [], SearchIndex.nearest

    def counting(index, queries, *arguments, **options):
        counts.append(len(queries))
        return search(index, queries, *arguments, **options)

    monkeypatch.setattr(SearchIndex, "nearest", counting)
    full = nt.segment(mosaic()[0], bank(), method="wavelet").labels
    every = sum(counts)
    refined = nt.segment(mosaic()[0], bank(), method=nt.WaveletSegmentation(refined=True)).labels
    assert sum(counts) - every < every / 4
    assert (full == refined).mean() > 0.97


@pytest.mark.parametrize("method", [*PAPERS, nt.WaveletSegmentation(refined=True)], ids=name_of)
@pytest.mark.parametrize("value", [1, 2, 3])
def test_no_class_is_favoured_at_the_border(method, value):
    """Padding with zeros would draw the border to the darkest or the middle class, or to the first label."""
    noise = np.random.default_rng(0).normal(0, 1, (4, 64, 64))
    means = {1: -3, 2: 0, 3: 3}
    examples = nt.TextureBank.from_images({v: mean + noise[v] for v, mean in means.items()})
    # The patch of another class keeps the image's own mean, the methods' zero, away from the border's class.
    image = means[value] + noise[0]
    image[16:48, 16:48] += means[value % 3 + 1] - means[value]
    labels = nt.segment(image, examples, method=method).labels
    border = np.ones(labels.shape, bool)
    border[4:-4, 4:-4] = False
    assert (labels[border] == value).mean() > 0.98


def test_mignotte_keeps_a_thin_structure_only_if_the_example_shows_one():
    rng = np.random.default_rng(0)
    lines = np.broadcast_to(np.arange(64) % 16 < 3, (64, 64))
    example, image = (lines + rng.normal(0, 0.3, lines.shape) for _ in range(2))
    apart = {value: level + rng.normal(0, 0.3, lines.shape) for value, level in ((1, 0), (2, 1))}
    banks = nt.TextureBank.from_labels(example, lines + 1), nt.TextureBank.from_images(apart)
    shown, unshown = (
        nt.segment(image, each, method=nt.MignotteSegmentation(levels=0)).labels for each in banks
    )
    assert (shown == lines + 1).mean() > 0.99
    assert (unshown[lines] == 2).mean() < 0.5


def test_hmmf_follows_a_change_of_brightness_when_it_fits_its_gaussians_to_the_image():
    rng = np.random.default_rng(0)
    truth = np.broadcast_to(np.arange(96) // 48 + 1, (96, 96))
    examples = nt.TextureBank.from_images({value: rng.normal(value, 0.4, (16, 16)) for value in (1, 2)})
    image = rng.normal(truth + 0.45, 0.4)
    methods = [nt.HMMFSegmentation(size=1, adapt=rounds) for rounds in (0, 10)]
    fixed, adapted = (nt.segment(image, examples, method=m, smoothness=0.02).labels != truth for m in methods)
    assert adapted.mean() < fixed.mean() / 2


@pytest.mark.parametrize("method", PAPERS)
def test_confidence_is_higher_where_the_label_is_right(method):
    result = segmented(method)
    right = result.labels == mosaic()[1]
    assert result.confidence[right].mean() > result.confidence[~right].mean() + 0.03


@pytest.mark.parametrize(
    "method",
    [
        *PAPERS,
        nt.WaveletSegmentation(refined=True),
        nt.AutoregressiveSegmentation(blocks=True, order=2, sweeps=3),
    ],
    ids=name_of,
)
def test_nothing_beyond_a_models_reach_changes_its_labels(method):
    plane = ScaledImage(
        np.tile((mosaic()[0][None, 64:128] - np.float32(120)) / 35, 3), np.ones((64, 576), bool)
    )
    painted = np.full(plane.shape, -1, np.int16)
    painted[::5, :192] = mosaic()[1][64:128:5] - 1
    model = resolve(method, METHODS, "segment")._learn([TrainingPatch(plane, painted)], 3, None, SILENT)
    piece = ScaledImage(plane.pixels[..., 224:].copy(), plane.valid[:, 224:])
    whole, tile = (model.decide(model.describe(each, SILENT), SILENT).choice for each in (plane, piece))
    assert model.reach <= 128
    np.testing.assert_array_equal(tile[:, model.reach :], whole[:, 224 + model.reach :])
