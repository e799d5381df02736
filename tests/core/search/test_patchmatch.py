import numpy as np
import pytest

from napari_texture.core.search.patchmatch import (
    MatchField,
    Query,
    Target,
    improve,
    read_query,
    sample_offsets,
    scan,
)
from tests.pictures import texture
from tests.reference.synthesis import patch_cost


@pytest.mark.parametrize("corner", [(2, 3), (-2, 7)])
def test_scan_gives_the_weighted_cost_of_every_place(corner):
    rng = np.random.default_rng(0)
    source, pixels = rng.random((2, 12, 20), np.float32), rng.random((2, 9, 10), np.float32)
    weights = rng.integers(0, 3, (9, 10)).astype(np.float32)
    query, costs = Query.sized(50), np.empty(15, np.float32)
    count = read_query(source, Target(pixels, weights, False), *corner, sample_offsets(5, 5, rng), query)
    scan(source.ravel(), query, count, 3 * 20, costs)
    expected = [patch_cost(source, (3, x), pixels, weights, *corner, 5) for x in range(15)]
    np.testing.assert_allclose(costs, expected, rtol=1e-4)


def test_patchmatch_recalls_nineteen_in_twenty_exact_matches_and_takes_only_allowed_places():
    rng = np.random.default_rng(0)
    source = (texture("gravel")[None, :64, :64] / 50).astype(np.float32)
    target = Target(source[:, 9:57, 5:53].copy(), np.ones((48, 48), np.float32), False)
    fits = np.zeros((64, 64), bool)
    fits[3:57, 3:57] = True
    starts = np.arange(0, 41, 4, dtype=np.int32)
    places = rng.choice(np.flatnonzero(fits), (11, 11)).astype(np.int32)
    field = MatchField(starts, starts, places, np.ones((11, 11), np.float32))
    for _ in range(8):
        chances = rng.uniform(-1, 1, (4093, 2)).astype(np.float32)
        improve(
            source, fits.ravel(), target, field, sample_offsets(8, 8, rng), Query.sized(64), chances, 0, 11
        )
    assert fits.ravel()[places].all()
    assert (places == (starts[:, None] + 9) * 64 + starts + 5).mean() >= 0.95
