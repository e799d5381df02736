import numpy as np
import pytest

from napari_texture import io, measure
from napari_texture.io.maps import map_grid
from napari_texture.io.sizes import true_sizes
from tests.scans import write_series

EARTH = 510_065_622e6  # square metres of the WGS 84 ellipsoid


def measured(grid, labels=None):
    return measure(np.ones(grid.shape, np.uint8) if labels is None else labels, **true_sizes(grid).keywords)


def on_map(shape, crs, *transform):
    return map_grid(shape, np.reshape([*transform, 0, 0, 1.0], (3, 3)), crs)


def test_degrees_give_the_earths_own_area():
    labels = np.ones((180, 360), np.uint8)
    labels[:30] = 2
    found = measured(on_map(labels.shape, "EPSG:4326", 1, 0, -180, 0, -1, 90), labels)
    assert (found.unit, found[1].area + found[2].area) == ("m", pytest.approx(EARTH, rel=1e-3))
    assert found[2].area == pytest.approx(0.06747 * EARTH, rel=2e-3)  # north of 60°
    assert found[2].share == pytest.approx(0.06747, rel=2e-3)


def test_mercator_is_corrected_with_a_remark_and_utm_is_left_as_it_is():
    mercator = on_map((100, 100), "EPSG:3857", 10, 0, 1_200_000, 0, -10, 8_400_238)
    assert measured(mercator)[1].area == pytest.approx(250_840, rel=1e-3)
    assert "projection" in true_sizes(mercator).remark
    utm = on_map((10, 10), "EPSG:32633", 30, 0, 500_000, 0, -30, 5e6)
    assert (measured(utm)[1].area, true_sizes(utm).remark) == (pytest.approx(90_000), "")


def test_a_sheared_map_and_a_tilted_gantry_have_their_true_sizes(tmp_path, noise):
    assert measured(on_map((10, 10), None, 2, 1.5, 0, 0, -2, 0))[1].area == pytest.approx(400)
    grid = io.read_image(write_series(tmp_path, noise(5, 12, 16), tilt=0.5)).grid
    assert measured(grid)[1].volume == pytest.approx(5 * 12 * 16 * 2.5 * 0.5 * 0.75)
