import pickle

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image, ImageOps

from napari_texture import PixelSize, TextureError, io
from napari_texture.core.images import load
from napari_texture.io.rasters import files_of
from napari_texture.io.rasters.tiff import _writing


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"compression": "lzw", "rowsperstrip": 7},
        {"tile": (16, 16)},
        {"metadata": None},
    ],
)
def test_a_stack_is_read_however_it_is_stored(tmp_path, noise, lazy, options):
    stack = noise(5, 70, 90, dtype=np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", stack, **options)
    raster = io.read_image(tmp_path / "a.tif")
    assert hasattr(raster.data, "dask") == lazy
    assert (raster.channel_axis, raster.pixel_size, raster.grid.axes) == (None, None, ("z", "y", "x"))
    assert_array_equal(pickle.loads(pickle.dumps(raster.data)), stack)


def test_an_ome_pyramid_has_levels_channels_and_spacing(tmp_path, noise, lazy):
    image = noise(3, 2, 64, 96)
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        writer.write(image, subifds=1, tile=(16, 16), compression="zlib", metadata={"axes": "ZCYX", **sizes})
        writer.write(image[..., ::2, ::2], subfiletype=1, tile=(16, 16))
        writer.write(noise(8, 9), metadata={"Name": "label image"})
    raster = io.read_image(tmp_path / "a.ome.tif")
    assert (raster.name, raster.channel_axis, raster.grid.spacing) == ("a", 1, (2, 0.5, 0.25))
    assert_array_equal(raster.data, image)
    assert_array_equal(raster.levels[1], image[..., ::2, ::2])
    assert raster.level(1).pixel_size == PixelSize(1, 0.5, "µm")


def test_a_slide_gives_its_pyramid_and_not_its_label(tmp_path, noise, lazy):
    slide, header = noise(128, 192, 3), "Aperio Image Library v12.0.15\r\n"
    with tifffile.TiffWriter(tmp_path / "a.svs") as writer:
        plain = {"metadata": None, "compression": "zlib"}
        writer.write(slide, tile=(32, 32), description=f"{header}192x128|AppMag = 20|MPP = 0.4990", **plain)
        writer.write(slide[::8, ::8], description=f"{header}thumbnail", **plain)
        writer.write(slide[::4, ::4], tile=(32, 32), description=f"{header}192x128 -> 48x32", **plain)
        writer.write(noise(20, 20, 3), subfiletype=1, description=f"{header}label 20x20", **plain)
    raster = io.read_image(tmp_path / "a.svs")
    assert (raster.rgb, raster.pixel_size) == (True, PixelSize(0.499, 0.499, "µm"))
    assert [level.shape for level in raster.levels] == [(128, 192, 3), (32, 48, 3)]
    assert_array_equal(raster.data, slide)


def test_imagej_gives_axes_and_calibration(tmp_path, noise):
    notes = {"axes": "TZCYX", "unit": "micron", "spacing": 3}
    tifffile.imwrite(tmp_path / "a.tif", noise(2, 3, 4, 8, 9), imagej=True, resolution=(4, 2), metadata=notes)
    raster = io.read_image(tmp_path / "a.tif")
    assert (raster.channel_axis, raster.grid.spacing, raster.grid.units[-1]) == (2, (1, 3, 0.5, 0.25), "µm")


@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_alpha_is_missing_data_only_where_the_file_says_so(tmp_path, noise, lazy, planar):
    colors = noise(40, 50, 4)
    colors[:10, :, 3], colors[12:, :, 3] = 0, 255
    stored = colors if planar == "contig" else np.moveaxis(colors, -1, 0)
    for kind in ("unassalpha", "unspecified"):
        tifffile.imwrite(
            tmp_path / f"{kind}.tif", stored, photometric="rgb", planarconfig=planar, extrasamples=[kind]
        )
    pixels = load(io.read_image(tmp_path / "unassalpha.tif").data)
    assert_array_equal(pixels.data, colors[..., :3])
    assert_array_equal(pixels.mask[..., 0], colors[..., 3] == 0)
    assert_array_equal(io.read_image(tmp_path / "unspecified.tif").data, stored)


@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_a_palette_gives_colours_as_an_image_and_values_as_labels(tmp_path, noise, lazy, suffix):
    picture = Image.fromarray(noise(40, 50, 3)).quantize(7)
    picture.save(tmp_path / f"a{suffix}")
    assert_array_equal(io.read_image(tmp_path / f"a{suffix}").data, picture.convert("RGB"))
    assert_array_equal(io.read_labels(tmp_path / f"a{suffix}").data, picture)


@pytest.mark.parametrize(
    ("mode", "suffix"), [("L", ".jpg"), ("RGB", ".jpg"), ("CMYK", ".jpg"), ("1", ".png"), ("I;16", ".png")]
)
def test_pictures_are_grey_or_rgb(tmp_path, noise, mode, suffix):
    Image.fromarray(noise(16, 24)).convert(mode).save(tmp_path / f"a{suffix}")
    with Image.open(tmp_path / f"a{suffix}") as picture:
        expected = np.array(picture.convert("RGB") if mode == "CMYK" else picture)
    assert_array_equal(io.read_image(tmp_path / f"a{suffix}").data, expected)


def test_a_16_bit_colour_png_keeps_all_its_bits(tmp_path, noise):
    colors = noise(8, 9, 3, dtype=np.uint16) * 17
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(colors))
    assert_array_equal(io.read_image(tmp_path / "a.png").data, colors)


def test_a_pngs_transparent_pixels_are_missing_and_stay_so(tmp_path, noise):
    colors = noise(8, 9, 4)
    colors[:2, :, 3] = 0
    Image.fromarray(colors).save(tmp_path / "a.png")
    io.write_image(tmp_path / "b.png", io.read_image(tmp_path / "a.png").data, channel_axis=-1)
    assert_array_equal(io.read_image(tmp_path / "b.png").data.mask[..., 0], colors[..., 3] == 0)


def test_a_tiff_result_keeps_the_spacing_and_is_tiled_when_large(tmp_path, noise, monkeypatch):
    monkeypatch.setattr(_writing, "_TILE", 16)
    monkeypatch.setattr(_writing, "_TILED_ABOVE", 128)
    grid = io.Grid.of((2, 70, 150), ("z", "y", "x"), {"z": (3, "µm"), "y": (0.5, "µm"), "x": (0.25, "µm")})
    io.write_labels(tmp_path / "a.tif", noise(2, 70, 150), like=grid)
    with tifffile.TiffFile(tmp_path / "a.tif") as written:
        assert_array_equal(written.asarray(), noise(2, 70, 150))
        assert written.pages.first.is_tiled
        assert written.pages.first.resolution == pytest.approx((40000, 20000))
    assert io.read_image(tmp_path / "a.tif").grid.spacing == grid.spacing


def test_an_ome_tiff_that_has_lost_a_file_is_refused(tmp_path, noise):
    planes = '<TiffData IFD="0" FirstZ="0" PlaneCount="1"/>'
    planes += '<TiffData FirstZ="1"><UUID FileName="b.ome.tif">urn:uuid:b</UUID></TiffData>'
    sizes = 'DimensionOrder="XYZCT" Type="uint8" SizeX="9" SizeY="8" SizeZ="2" SizeC="1" SizeT="1"'
    notes = f'<?xml version="1.0"?><OME><Image ID="Image:0"><Pixels {sizes}>{planes}</Pixels></Image></OME>'
    tifffile.imwrite(tmp_path / "a.ome.tif", noise(8, 9), description=notes, metadata=None)
    with pytest.raises(TextureError, match=r"planes of .* are missing"):
        io.read_image(tmp_path / "a.ome.tif")


@pytest.mark.parametrize("space", ["CMYK", "YCbCr", "LAB"])
def test_other_colour_spaces_become_rgb(tmp_path, noise, lazy, space):
    picture = Image.fromarray(noise(40, 50, 3)).convert(space)
    picture.save(tmp_path / "a.tif")
    raster = io.read_image(tmp_path / "a.tif")
    assert raster.rgb
    assert_array_equal(raster.data, picture.convert("RGB"))


def test_inks_are_read_plane_by_plane_too_but_only_in_8_bits(tmp_path, noise, lazy):
    inks, options = noise(4, 40, 50), {"photometric": "separated", "planarconfig": "separate"}
    tifffile.imwrite(tmp_path / "a.tif", inks, **options)
    expected = np.moveaxis((255 - inks[:3]) * (1 - inks[3] / 255), 0, -1)
    np.testing.assert_allclose(io.read_image(tmp_path / "a.tif").data, expected, atol=1)
    tifffile.imwrite(tmp_path / "b.tif", inks.astype(np.uint16), **options)
    with pytest.raises(TextureError, match="Save it as RGB"):
        io.read_image(tmp_path / "b.tif")


def test_axes_in_different_units_are_brought_to_one(tmp_path, noise):
    notes = {"axes": "ZYX", "unit": "um", "yunit": "nm", "zunit": "mm", "spacing": 3}
    tifffile.imwrite(tmp_path / "a.tif", noise(5, 8, 9), imagej=True, resolution=(4, 0.002), metadata=notes)
    grid = io.read_image(tmp_path / "a.tif").grid
    assert (grid.spacing, grid.units) == (pytest.approx((3000, 0.5, 0.25)), ("µm",) * 3)


def test_a_screens_resolution_is_no_pixel_size(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.tif", noise(8, 9), resolution=(28.35, 28.35), resolutionunit="centimeter")
    assert io.read_image(tmp_path / "a.tif").pixel_size is None


def test_a_pngs_transparent_colour_is_missing(tmp_path, noise):
    grey = noise(8, 9)
    Image.fromarray(grey).save(tmp_path / "a.png", transparency=int(grey[0, 0]))
    assert_array_equal(io.read_image(tmp_path / "a.png").data.mask, grey == grey[0, 0])


def test_an_animation_is_refused_and_not_cut_to_its_first_frame(tmp_path, noise):
    first, second = map(Image.fromarray, noise(2, 8, 9))
    first.save(tmp_path / "a.png", save_all=True, append_images=[second])
    with pytest.raises(TextureError, match="animation"):
        io.read_image(tmp_path / "a.png")


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_an_orientation_is_applied_as_viewers_do(tmp_path, noise, lazy, name, orientation):
    notes, stored = Image.Exif(), Image.fromarray(noise(40, 50, 3))
    notes[ExifTags.Base.Orientation] = orientation
    stored.save(tmp_path / name, exif=notes)
    stored.info["exif"] = notes.tobytes()
    raster, shown = io.read_image(tmp_path / name), np.array(ImageOps.exif_transpose(stored))
    assert_array_equal(raster.data, shown)
    assert raster.grid.shape == shown.shape[:2]


@pytest.mark.parametrize("options", [{}, {"ome": True}, {"imagej": True}])
def test_a_stack_that_was_written_a_page_at_a_time_is_one_stack(tmp_path, noise, lazy, options):
    for number, plane in enumerate(noise(5, 8, 9)):
        tifffile.imwrite(tmp_path / "a.tif", plane, append="force", **({} if number else options))
    assert_array_equal(io.read_image(tmp_path / "a.tif").data, noise(5, 8, 9))


@pytest.mark.parametrize("opened", ["c0.ome.tif", "c1.ome.tif", "a.companion.ome"])
def test_a_companion_file_gives_the_channels_and_sizes(tmp_path, noise, lazy, opened):
    def ome(identity, content):
        space = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
        return f'<?xml version="1.0"?><OME xmlns="{space}" UUID="{identity}">{content}</OME>'

    planes = "".join(
        f'<TiffData FirstC="{n}" IFD="0"><UUID FileName="c{n}.ome.tif">id{n}</UUID></TiffData>'
        for n in range(2)
    )
    sizes = 'DimensionOrder="XYCZT" Type="uint8" SizeX="9" SizeY="8" SizeC="2" SizeZ="1" SizeT="1"'
    sizes += ' PhysicalSizeX="0.5" PhysicalSizeY="0.5"'
    for n, plane in enumerate(noise(2, 8, 9)):
        pointer = ome(f"id{n}", '<BinaryOnly MetadataFile="a.companion.ome" UUID="id"/>')
        tifffile.imwrite(tmp_path / f"c{n}.ome.tif", plane, description=pointer, metadata=None)
    with pytest.raises(TextureError, match=r"companion a\.companion\.ome, which is missing"):
        io.read_image(tmp_path / "c0.ome.tif")
    (tmp_path / "a.companion.ome").write_text(ome("id", f"<Image><Pixels {sizes}>{planes}</Pixels></Image>"))
    raster = io.read_image(tmp_path / opened)
    assert (raster.channel_axis, raster.pixel_size) == (0, PixelSize(0.5, 0.5, "µm"))
    assert_array_equal(raster.data, noise(2, 8, 9))
    assert set(files_of(tmp_path / opened)) == set(tmp_path.iterdir())


def test_a_label_is_left_out_even_if_it_comes_first(tmp_path, noise):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for name, side in (("a.vsi - macro image", 8), ("20x", 30), ("label", 9)):
            writer.write(noise(side, side), metadata={"Name": name})
    assert io.read_image(tmp_path / "a.ome.tif").grid.shape == (30, 30)


PHILIPS = '<DataObject><Attribute Name="DICOM_PIXEL_SPACING">"0.00025" "0.00025"</Attribute></DataObject>'


@pytest.mark.parametrize(
    "options",
    [
        {"description": PHILIPS, "software": "Philips DP v1.0"},
        {"description": "Aperio Image Library\r\n8x9|MPP = 0,25"},
        {"resolution": (101_600, 101_600), "resolutionunit": "inch"},
        {"extratags": [(34682, "s", 0, "[Scan]\r\nPixelWidth=2.5e-07\r\n")]},
    ],
    ids=["Philips", "Aperio", "dots per inch", "FEI"],
)
def test_each_makers_pixel_size_is_found(tmp_path, noise, options):
    tifffile.imwrite(tmp_path / "a.tif", noise(16, 16), metadata=None, **options)
    assert str(io.read_image(tmp_path / "a.tif").pixel_size) == "0.25 µm"


def test_time_has_its_step_from_imagej_and_from_omes_planes(tmp_path, noise):
    tifffile.imwrite(
        tmp_path / "a.tif",
        noise(5, 8, 9),
        imagej=True,
        metadata={"axes": "TYX", "finterval": 2, "tunit": "min"},
    )
    tifffile.imwrite(
        tmp_path / "a.ome.tif",
        noise(5, 8, 9),
        metadata={"axes": "TYX", "Plane": {"DeltaT": [0, 3, 6, 9, 12]}},
    )
    assert [io.read_image(tmp_path / name).grid.steps["t"] for name in ("a.tif", "a.ome.tif")] == [
        (2, "min"),
        (3, "s"),
    ]


@pytest.mark.parametrize("kind", [{"ome": True}, {"imagej": True}, {"ome": True, "planarconfig": "separate"}])
def test_channels_that_are_each_in_colour_are_all_channels(tmp_path, noise, lazy, kind):
    image, is_planar = noise(4, 2, 3, 40, 50), "planarconfig" in kind
    notes = {"axes": "ZCSYX" if is_planar else "ZCYXS"} | (
        {"Channel": {"Name": ["bright", "polar"]}} if "ome" in kind else {"Labels": ["bright", "polar"] * 4}
    )
    stored = image if is_planar else np.moveaxis(image, 2, -1)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", metadata=notes, **kind)
    raster = io.read_image(tmp_path / "a.tif")
    assert (raster.channel_axis, raster.rgb, raster.grid.axes) == (1, False, ("z", "y", "x"))
    assert raster.channel_names[2:4] == ("bright blue", "polar red")
    assert_array_equal(raster.data, image.reshape(4, 6, 40, 50))
    assert_array_equal(raster.stored[0][1, 2:5, 3:9], image.reshape(4, 6, 40, 50)[1, 2:5, 3:9])


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg", "a.bmp"])
def test_a_printers_densities_give_a_pixels_shape_but_not_its_size(tmp_path, noise, name):
    Image.fromarray(noise(8, 9)).save(tmp_path / name, dpi=(200, 100))
    size = io.read_image(tmp_path / name).pixel_size
    assert (size.height, size.width, size.unit) == (pytest.approx(2, rel=1e-3), 1, "")
