import pickle
import shutil

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

from napari_texture import PixelSize, TextureError, io

AXES = [
    {"name": "t", "type": "time"},
    {"name": "c", "type": "channel"},
    *({"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"),
]


def write(group, image, version, **more):
    datasets = []
    for level in range(2):
        group.create_array(f"s{level}", data=image[..., :: 2**level, :: 2**level], chunks=(1, 1, 1, 16, 16))
        steps = [
            {"type": "scale", "scale": [1, 1, 3, 2**level, 2**level]},
            {"type": "translation", "translation": [0, 0, 0, 8, 4]},
        ]
        datasets.append({"path": f"s{level}", "coordinateTransformations": steps})
    whole = [{"type": "scale", "scale": [1, 1, 1, 0.5, 0.5]}]
    notes = {
        "multiscales": [{"axes": AXES, "datasets": datasets, "coordinateTransformations": whole}],
        **more,
    }
    group.attrs.update({"ome": notes} if version == 3 else notes)


@pytest.mark.parametrize("version", [2, 3])
def test_levels_channels_and_geometry_are_read(tmp_path, noise, lazy, version):
    image = noise(1, 2, 3, 40, 50)
    write(zarr.create_group(tmp_path / "a.ome.zarr", zarr_format=version), image, version)
    raster = io.read_image(tmp_path / "a.ome.zarr")
    assert hasattr(raster.data, "dask") == lazy
    assert (raster.name, raster.channel_axis, raster.grid.axes) == ("a", 0, ("z", "y", "x"))
    assert (raster.pixel_size, raster.grid.offset) == (PixelSize(0.5, 0.5, "µm"), (0, 4, 2))
    assert_array_equal(raster.levels[1], image[0, :, :, ::2, ::2])


def test_each_image_of_a_converted_slide_is_read_and_rgb_is_recognised(tmp_path, noise, lazy):
    root, image = zarr.create_group(tmp_path / "a.zarr", zarr_format=2), noise(1, 3, 1, 40, 50)
    colors = {"channels": [{"color": color} for color in ("FF0000", "00FF00", "0000FF")]}
    for key in "01":
        write(root.create_group(key), image, 2, omero=colors)
    first, second = io.read_images(tmp_path / "a.zarr")
    assert (first.name, second.name, first.rgb) == ("a 1", "a 2", True)
    assert_array_equal(first.data, np.dstack(image[0, :, 0]))


def test_a_plain_array_is_read_and_an_empty_group_is_refused(tmp_path, noise):
    zarr.create_array(tmp_path / "a.zarr", data=noise(8, 9))
    assert_array_equal(io.read_image(tmp_path / "a.zarr").data, noise(8, 9))
    zarr.create_group(tmp_path / "b.zarr")
    with pytest.raises(TextureError, match="no image of its own"):
        io.read_image(tmp_path / "b.zarr")


def test_spacing_and_offset_are_brought_to_one_unit_of_length(tmp_path, noise):
    group = zarr.create_group(tmp_path / "a.zarr")
    group.create_array("0", data=noise(3, 8, 9))
    units = {"z": "micrometer", "y": "nanometer", "x": "nanometer"}
    axes = [{"name": name, "type": "space", "unit": unit} for name, unit in units.items()]
    steps = [{"type": "scale", "scale": [2, 5, 5]}, {"type": "translation", "translation": [10, 0, 7]}]
    group.attrs["multiscales"] = [
        {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": steps}]}
    ]
    grid = io.read_image(tmp_path / "a.zarr").grid
    assert grid.units == ("nm",) * 3
    assert (*grid.spacing, *grid.offset) == pytest.approx((2000, 5, 5, 10_000, 0, 7))


@pytest.mark.parametrize("layout", ["folder", "zip", "zip of the folder"])
@pytest.mark.parametrize("version", [2, 3])
def test_an_image_and_its_labels_are_read_from_a_folder_or_a_zip(tmp_path, noise, lazy, layout, version):
    path, image = tmp_path / "a.ome.zarr", noise(1, 2, 1, 40, 50)
    write(root := zarr.create_group(path, zarr_format=version), image, version)
    notes = {"image-label": {"properties": [{"label-value": 1, "name": "nucleus"}]}}
    write(root.create_group("labels").create_group("cells"), image[:, :1] % 2, version, **notes)
    if layout != "folder":
        path = shutil.make_archive(path, "zip", *([path] if layout == "zip" else [tmp_path, path.name]))
    raster = io.read_image(path)
    assert raster.name == "a"
    assert_array_equal(pickle.loads(pickle.dumps(raster.data)), image[0, :, 0])
    for labels in (io.read_labels(path), io.read_labels(f"{path}/labels/cells")):
        assert labels.class_names == {1: "nucleus"}
        assert_array_equal(io.place_labels(labels, raster).data, image[0, 0, 0] % 2)


def test_a_converted_slides_label_and_overview_are_left_out(tmp_path, noise):
    root = zarr.create_group(tmp_path / "a.zarr", zarr_format=2)
    for key in "012":
        write(root.create_group(key), noise(1, 1, 1, 8 + int(key), 9), 2)
    (tmp_path / "a.zarr" / "OME").mkdir()
    names = "".join(f'<Image Name="{name}"/>' for name in ("label image", "", "macro image"))
    (tmp_path / "a.zarr" / "OME" / "METADATA.ome.xml").write_text(f"<OME>{names}</OME>")
    assert io.read_image(tmp_path / "a.zarr").grid.shape == (9, 9)


def test_version_0_6_has_its_axes_in_a_coordinate_system(tmp_path, noise):
    group = zarr.create_group(tmp_path / "a.zarr")
    group.create_array("0", data=noise(2, 8, 9))
    moves = [{"type": "scale", "scale": [1, 0.5, 0.5]}, {"type": "translation", "translation": [0, 10, 20]}]
    level = {
        "path": "0",
        "coordinateTransformations": [
            {"type": "sequence", "transformations": moves, "output": {"name": "own"}}
        ],
    }
    systems = [{"name": "stage", "axes": AXES[2:]}, {"name": "own", "axes": [AXES[1], *AXES[3:]]}]
    group.attrs["ome"] = {
        "version": "0.6",
        "multiscales": [{"coordinateSystems": systems, "datasets": [level]}],
    }
    raster = io.read_image(tmp_path / "a.zarr")
    assert (raster.channel_axis, raster.pixel_size, raster.grid.offset) == (
        0,
        PixelSize(0.5, 0.5, "µm"),
        (10, 20),
    )


def test_a_store_with_x_first_still_has_rows_and_columns_as_its_plane(tmp_path, noise):
    group = zarr.create_group(tmp_path / "a.zarr")
    group.create_array("0", data=noise(9, 8, 5))
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [4, 5, 40]}]}
    group.attrs["multiscales"] = [{"axes": AXES[:1:-1], "datasets": [level]}]
    raster = io.read_image(tmp_path / "a.zarr")
    assert raster.grid.voxel_size == (40, 5, 4)
    assert_array_equal(raster.data, noise(9, 8, 5).T)


@pytest.mark.parametrize("samples", [{"name": "s"}, {"name": "rgb", "type": "channel"}])
def test_channels_that_are_each_in_colour_are_all_channels(tmp_path, noise, lazy, samples):
    image, group = noise(2, 40, 50, 3), zarr.open_group(tmp_path / "a.zarr")
    group.create_array("0", data=image)
    group.attrs["multiscales"] = [{"axes": [AXES[1], *AXES[3:], samples], "datasets": [{"path": "0"}]}]
    raster = io.read_image(tmp_path / "a.zarr")
    assert (raster.channel_axis, raster.grid.shape) == (0, (40, 50))
    assert_array_equal(raster.data, np.moveaxis(image, -1, 1).reshape(6, 40, 50))


def test_a_plain_arrays_time_comes_first_wherever_it_is_stored(tmp_path, noise):
    zarr.create_array(tmp_path / "a.zarr", data=noise(8, 9, 3), dimension_names=["lat", "lon", "time"])
    raster = io.read_image(tmp_path / "a.zarr")
    assert (raster.channel_axis, raster.grid.axes) == (None, ("t", "y", "x"))
    assert_array_equal(raster.data, np.moveaxis(noise(8, 9, 3), -1, 0))
