import numpy as np
import pytest

from napari_texture.core.intensity import ScaledImage
from napari_texture.core.learning.collage import collage
from napari_texture.core.model import TrainingPatch


def patch(classes):
    """Each pixel's value is its class."""
    return TrainingPatch(
        ScaledImage(classes[None].astype(np.float32), np.ones(classes.shape, bool)), classes.astype(np.int16)
    )


@pytest.mark.parametrize("count", [2, 5, 40])
def test_every_pixel_of_a_collage_is_cut_from_the_paint_of_its_class(count):
    made = collage(
        [patch(np.pad(np.full((61, 70), k), k % 4, constant_values=-1)) for k in range(count)], count
    )
    assert np.array_equal(made.plane.pixels[0], made.classes)
    assert np.unique(made.classes).tolist() == list(range(count))


def test_there_is_none_if_one_class_has_only_strokes():
    classes = np.zeros((200, 400), int)
    classes[:20] = 1
    assert collage([patch(classes)], 2) is None
