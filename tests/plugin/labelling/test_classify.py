"""The Classify widget."""

import numpy as np
import pytest

from napari_texture import layers
from napari_texture.plugin.labelling.classify import ClassifyWidget
from tests.layers.scenes import SCENE
from tests.plugin.user import add_scene, click, press, said, settle, wait_until

GRASS = np.where(SCENE.strokes == 2, 2, 0)


@pytest.fixture
def classify(viewer):
    return ClassifyWidget.docked(viewer)


def test_the_slider_relabels_without_describing_the_image_again(viewer, classify, gate):
    image, strokes = add_scene(viewer, strokes=GRASS)
    click(classify.run_button)
    wait_until(lambda: gate.entered)
    classify.strictness.value = 0.1
    gate.opened.set()
    settle(classify)
    result, lenient = classify.result, classify.result.data
    classify.strictness.value = 0.95
    settle(classify)
    assert len(gate.entered) == 1 and classify.result is result
    assert np.count_nonzero(result.data) < np.count_nonzero(lenient)
    for found, strictness in ((lenient, 0.1), (result.data, 0.95)):
        direct = layers.classify(
            image, layers.bank(image, strokes), strictness=strictness, progress=lambda _: None
        )
        assert np.array_equal(found, direct.data)
    assert np.array_equal(viewer.layers["scene fit: class 2"].data, layers.maps(direct)[0].data)


def test_too_small_an_example_says_how_much_more_to_paint(viewer, classify):
    _, strokes = add_scene(viewer, strokes=0 * GRASS)
    strokes.paint((40, 90), 1)
    press(classify)
    assert "more" in said(classify) and classify.result is None
