"""Every option of every paper's method does something: changed alone, it changes the result.

The tests beside each method say what the change should be. These notice an option that has come loose.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import napari_texture as nt
from napari_texture import classification, segmentation, synthesis
from tests.pictures import texture

pytestmark = pytest.mark.filterwarnings("ignore::napari_texture.UnfamiliarImageWarning")

_SEARCH = {"sweeps": 1, "patches": 50, "exact": True}
_RANK_TEST = {"order": 1, "levels": 1, "window": 9, "density": "least-distance", "boundary_correction": False}
_RELAXATION = {"order": 1, "levels": 1, "smoothing": 2.0, "states": 4}

# A quick setting of each method, and another value for each option. Every choice of a named option is tried.
CHANGES = {
    nt.PatchSegmentation(size=5, order=8): _SEARCH | {"size": 3, "order": 2, "normalise": False},
    nt.WaveletSegmentation(sweeps=2): _SEARCH
    | {"levels": 1, "refined": True, "size": 3, "lowpass": 0, "phase": True, "order": 2, "normalise": False},
    nt.MignotteSegmentation(size=5): _SEARCH | {"levels": 0, "size": 3},
    nt.AutoregressiveSegmentation(size=3): {
        "size": 5,
        "causal": False,
        "blocks": True,
        "order": 2,
        "sweeps": 1,
    },
    nt.HMMFSegmentation(): {"size": 3, "steps": 2, "adapt": 2},
    nt.MRFClassification(samples=256): _RANK_TEST | {"samples": 32},
    nt.StrongMRFClassification(samples=128): _RANK_TEST | {"samples": 32, "clique_size": 3},
    nt.OutlierClassification(gamma=0.7): {
        "size": 5,
        "gamma": 2,
        "alpha": 0,
        "prior_radius": 1,
        "exact": True,
    },
    nt.EfrosLeung(window=5): {"window": 3, "tolerance": 1, "from_example": False},
    nt.WaveletSynthesis(levels=2): {"levels": 1, "window": 3, "tolerance": 1, "from_example": False},
    nt.NonparametricMRF(order=2): _RELAXATION,
    nt.StrongMRF(order=2, states=3, evidence=2): _RELAXATION
    | {"clique_size": 2, "samples": 256, "evidence": 12, "hold_proportions": False},
    nt.HMMFSynthesis(components=80, levels=1, window=3): {
        "labels": 3,
        "window": 5,
        "components": 16,
        "variance": 1.0,
        "levels": 2,
        "annealing": False,
        "hold_proportions": False,
    },
}


def changes():
    for method, values in CHANGES.items():
        for each in method.options():
            own = getattr(method, each.name)
            named = [c for c in each.choices if c != own] if isinstance(own, str) and own != "auto" else []
            for value in named or [values[each.name]]:
                yield pytest.param(
                    method, each.name, value, id=f"{type(method).__name__}-{each.name}-{value}"
                )


@cache
def outcome(method):
    grass, gravel = texture("grass"), texture("gravel")
    if isinstance(method, tuple(synthesis.METHODS.values())):
        example = np.dstack([grass[:40, :40], gravel[:40, :40]])
        side = 64 if hasattr(method, "from_example") else 24  # which needs twice the example's area
        return nt.synthesize(example, (side, side), channel_axis=-1, method=method)
    image = np.hstack([grass[200:240, :24], gravel[200:240, :24]])
    bank = nt.TextureBank.from_images({1: grass[:48, :48], 2: gravel[:48, :48]})
    if isinstance(method, tuple(segmentation.METHODS.values())):
        return nt.segment(image, bank, method=method, smoothness=1, adapt=False).probabilities[1]
    result = nt.classify(image, bank, method=method, adapt=False)
    return np.array([result.labels, result.fit[1]])


@pytest.mark.parametrize(("method", "option", "value"), list(changes()))
def test_an_option_changes_the_result(method, option, value):
    assert np.abs(outcome(replace(method, **{option: value})) - outcome(method).astype(float)).max() > 1e-3


def test_every_papers_method_is_tried():
    every = [kind for verb in (segmentation, classification, synthesis) for kind in verb.METHODS.values()]
    assert {type(method) for method in CHANGES} == {kind for kind in every if ".papers." in kind.__module__}
