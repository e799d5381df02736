import numpy as np
import pytest
from napari.components import ViewerModel

import napari_texture as nt
from napari_texture import layers, sample_data
from napari_texture.sample_data import _make


@pytest.fixture(autouse=True)
def registered(npe2pm):
    npe2pm.register("napari-texture")


def opened(name):
    return ViewerModel().open_sample("napari-texture", name)


@pytest.mark.parametrize(
    ("name", "verb"), [("mosaic", layers.segment), ("scan", layers.segment), ("islands", layers.classify)]
)
def test_a_made_sample_runs_as_it_opens_and_finds_its_truth(name, verb):
    image, strokes = opened(name)
    result = verb(image, layers.bank(image, strokes))
    assert layers.class_names(result) == sample_data.load(name).names
    assert nt.measure(result.data, truth=sample_data.load(name).truth, ignore=None).mean_iou > 0.85


def test_the_tissue_sample_finds_the_gland_that_is_not_painted():
    image, strokes = opened("tissue")
    gland = np.s_[350:470, 290:360]
    assert not strokes.data[gland].any()
    assert np.mean(layers.segment(image, layers.bank(image, strokes)).data[gland] == 1) > 0.9


def test_the_walls_hole_covers_its_pen_marks_and_its_example_avoids_them():
    image, example, hole = opened("wall")
    assert image.data.min() == 20 < image.data[hole.data == 0].min()
    assert layers.synthesize(image, (64, 64), example=example).data.min() > 20


def test_the_files_are_what_the_script_makes_credited_and_small():
    for stem, pixels in _make.pictures().items():
        # Rounding may differ between platforms at a stroke's very edge.
        assert np.mean(sample_data._read(stem) != pixels) < 1e-3
    assert all(
        "scikit-image" in opened(name)[0].metadata["credit"] for name in set(sample_data.NAMES) - {"scan"}
    )
    assert sum(path.stat().st_size for path in sample_data.FOLDER.glob("*.*")) < 2_000_000
