"""Multi-band images open in colour, and all their bands are used."""

import numpy as np

from napari_texture import io
from napari_texture.io.raster import with_channel_names
from tests.layers.scenes import SCENE, agreement
from tests.plugin.user import press, wait_until


def test_the_composite_shows_the_chosen_bands_and_goes_with_its_image(viewer, segment, tmp_path):
    bands = np.random.default_rng(0).integers(0, 9000, (*SCENE.image.shape, 5), np.uint16)
    bands[..., 4] = SCENE.image
    like = with_channel_names(
        io.Raster((bands,), io.Grid.of(SCENE.image.shape), -1), ["B2", "B3", "B4", "B8", "B11"]
    )
    io.write_image(tmp_path / "scene.tif", bands, like=like)
    (image,) = viewer.open(tmp_path / "scene.tif", plugin="napari-texture")
    wait_until(lambda: len(viewer.layers) == 2)
    colors = segment.teaching.image.bands.colors
    assert [each.current_choice for each in colors] == ["B4", "B3", "B2"]
    colors[0].native.setCurrentText("B11")
    shown = viewer.layers["scene in colour"]
    assert shown.rgb and np.corrcoef(shown.data[..., 0].ravel(), SCENE.image.ravel())[0, 1] > 0.95

    viewer.add_labels(SCENE.strokes.copy())
    press(segment)
    assert segment.last.bank.channels == 5 and agreement(segment.result) > 0.8
    viewer.layers.remove(image)
    wait_until(lambda: shown not in viewer.layers)
