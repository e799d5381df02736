import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw, ImageFilter

from napari_texture import TextureError, io
from napari_texture.io.rasters import read_mask
from napari_texture.io.rasters.paintings import looks_like_photograph
from tests.maps import write_geotiff

STROKES = np.zeros((48, 64), np.uint8)
STROKES[10:35, 8:18], STROKES[10:35, 45:55] = 1, 2
RED, GREEN, BLACK, WHITE, CLEAR = (255, 0, 0, 255), (0, 200, 0, 255), (0, 0, 0, 255), (255,) * 4, (0,) * 4


def painting(*colors):
    return Image.fromarray(np.array(colors, np.uint8)[STROKES])


def read(picture, folder, name="a.png", **known):
    picture.save(folder / name)
    return io.read_labels(folder / name, **known)


def classes_at_strokes(labels):
    """Checks that the strokes are two classes and all else is unpainted."""
    first, second = labels.data[20, 12], labels.data[20, 50]
    assert 0 != first != second != 0
    assert_array_equal(labels.data, np.array([0, first, second])[STROKES])
    return first, second


@pytest.mark.parametrize("ground", [CLEAR, (255, 255, 255, 0), BLACK, WHITE])
@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_colours_are_classes_on_any_ground(tmp_path, lazy, ground, name):
    labels = read(painting(ground, RED, GREEN), tmp_path, name)
    assert classes_at_strokes(labels) == (1, 2)
    assert labels.class_colors == labels.class_names == {1: "#ff0000", 2: "#00c800"}


def test_a_colour_keeps_the_label_that_it_has_elsewhere(tmp_path):
    labels = read(painting(WHITE, RED, GREEN), tmp_path, names={1: "a", 5: "moss"}, colors={5: "#00c800"})
    assert (classes_at_strokes(labels), labels.class_names[5]) == ((2, 5), "moss")


@pytest.mark.parametrize("mode", ["L", "LA", "RGBA", "P"])
@pytest.mark.filterwarnings("ignore:.*mostly white")
def test_black_is_a_class_on_white_and_on_transparency(tmp_path, mode):
    picture = painting(WHITE if mode in "LP" else CLEAR, BLACK, (128, 128, 128, 255))
    classes_at_strokes(
        read(picture.convert("RGB").quantize(3) if mode == "P" else picture.convert(mode), tmp_path)
    )


def test_white_paper_is_pointed_out_and_a_masks_white_is_no_paper(tmp_path):
    with pytest.warns(UserWarning, match="mostly white"):
        assert classes_at_strokes(read(painting(255, 0, 128), tmp_path)) == (1, 128)
    mask = np.pad(np.full((40, 60), 255, np.uint8), 4)
    assert_array_equal(read(Image.fromarray(mask), tmp_path).data, mask)
    io.write_labels(tmp_path / "ours.png", np.array(painting(255, 0, 128)))
    assert_array_equal(io.read_labels(tmp_path / "ours.png").data, painting(255, 0, 128))


def test_a_palettes_transparent_entry_is_unpainted_whatever_its_index(tmp_path):
    picture = painting(2, 0, 1).convert("P")
    picture.putpalette([255, 0, 0, 0, 255, 0, 0, 0, 0])
    picture.info["transparency"] = 2
    assert classes_at_strokes(read(picture, tmp_path)) == (1, 2)


def test_grey_that_was_saved_as_rgb_keeps_its_numbers(tmp_path, noise):
    assert_array_equal(read(Image.fromarray(noise(8, 9)).convert("RGB"), tmp_path).data, noise(8, 9))
    tifffile.imwrite(tmp_path / "a.tif", np.dstack([STROKES * np.uint16(300)] * 3))
    assert classes_at_strokes(io.read_labels(tmp_path / "a.tif")) == (300, 600)


@pytest.mark.parametrize(("dtype", "nodata"), [("uint8", 255), ("int16", -1), ("float32", np.nan)])
def test_0_is_a_class_where_another_value_marks_what_is_unpainted(tmp_path, lazy, dtype, nodata):
    write_geotiff(tmp_path / "a.tif", np.array([nodata, 0, 1], dtype)[STROKES], nodata=nodata)
    with pytest.warns(UserWarning, match="its 0 is taken for a class"):
        labels = io.read_labels(tmp_path / "a.tif")
    assert (classes_at_strokes(labels), labels.class_names) == ((2, 1), {2: "0"})


@pytest.mark.parametrize("resampling", [Image.Resampling.LANCZOS, Image.Resampling.BOX])
@pytest.mark.parametrize("width", [2, 10])
@pytest.mark.parametrize(
    ("mode", "ground", "inks"),
    [
        ("L", 0, (255, 128)),
        ("L", 255, (0, 128)),
        ("RGB", "white", ("red", "blue")),
        ("RGBA", CLEAR, (RED, (0, 0, 255, 100))),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(soft edges|mostly white)")
def test_antialiased_strokes_are_one_class_each(tmp_path, mode, ground, inks, width, resampling):
    large, truth = Image.new(mode, (512, 384), ground), Image.new("L", (512, 384))
    for number, left in enumerate((40, 170, 300)):
        line = [(left, 40), (left + 110, 340)]
        ImageDraw.Draw(large).line(line, inks[number % 2], 4 * width)
        ImageDraw.Draw(truth).line(line, 1 + number % 2, 4 * width)
    labels = read(large.resize((128, 96), resampling), tmp_path).data
    true = np.array(truth)[2::4, 2::4]
    assert len(np.unique(labels)) == 3
    for value in (1, 2):
        own = labels == np.bincount(labels[true == value]).argmax()
        assert (own & (true == value)).sum() / (own | (true == value)).sum() > (0.9 if width > 2 else 0.6)


@pytest.mark.filterwarnings("error")
def test_thin_lines_dots_and_specks_in_their_own_values_are_no_blends(tmp_path, noise):
    marks = STROKES * 100
    marks[40, :], marks[2, 2], marks[4, 4], marks[6, 6] = 50, 60, 70, 80
    numbered = np.where(STROKES != 0, noise(48, 64) % 20, 0).astype(np.uint8)
    for labels in (marks, numbered, noise(48, 64) % 8 * 30):
        assert_array_equal(read(Image.fromarray(labels), tmp_path).data, labels)


def test_a_photograph_is_told_from_labels(tmp_path, noise):
    on_black = np.pad(noise(40, 40), 20)
    assert looks_like_photograph(read(Image.fromarray(on_black), tmp_path))
    assert not looks_like_photograph(read(Image.fromarray(noise(12, 12).repeat(8, 0).repeat(8, 1)), tmp_path))
    with pytest.raises(TextureError, match="photograph"):
        read(Image.fromarray(noise(40, 50, 3)), tmp_path)


@pytest.mark.parametrize(
    ("name", "options"), [("a.jpg", {}), ("a.webp", {}), ("a.tif", {"compression": "jpeg"})]
)
def test_lossy_compression_is_refused(tmp_path, name, options):
    painting(0, 100, 200).save(tmp_path / name, **options)
    with pytest.raises(TextureError, match="JPEG"):
        io.read_labels(tmp_path / name)


def test_black_on_a_transparent_layer_marks_a_hole(tmp_path):
    painting(CLEAR, BLACK, RED).save(tmp_path / "a.png")
    assert_array_equal(read_mask(tmp_path / "a.png").data, STROKES != 0)


def test_a_palette_with_a_white_ground_and_a_thin_border_class_keeps_its_indices(tmp_path):
    indices = STROKES.copy()
    indices[9, 8:18] = 3
    picture = Image.fromarray(indices).convert("P")
    picture.putpalette([255, 255, 255, 0, 0, 200, 200, 0, 0, 9, 9, 9])
    assert_array_equal(read(picture, tmp_path).data, indices)


@pytest.mark.parametrize(
    ("mode", "ground", "inks"), [("L", 0, (255, 120)), ("RGB", "white", ("red", "blue"))]
)
@pytest.mark.parametrize("blur", [1, 2, 5])
def test_a_soft_brush_gives_one_class_for_each_stroke(tmp_path, mode, ground, inks, blur):
    picture, truth = Image.new(mode, (200, 160), ground), Image.new("1", (200, 160))
    for left, ink in zip((40, 140), inks, strict=True):
        ImageDraw.Draw(picture).line([(left, 25), (left + 20, 135)], ink, 24)
        ImageDraw.Draw(truth).line([(left, 25), (left + 20, 135)], 1, 24)
    with pytest.warns(UserWarning, match="soft edges"):
        labels = read(picture.filter(ImageFilter.GaussianBlur(blur)), tmp_path).data
    assert (len(np.unique(labels)), len(np.unique(labels[:, :100]))) == (3, 2)
    assert ((labels != 0) == truth).mean() > 0.99


@pytest.mark.filterwarnings("ignore:.*(mostly white|taken for a class)")
def test_paper_may_be_off_white_or_of_16_bits(tmp_path, lazy):
    classes_at_strokes(read(painting((240, 238, 230, 255), RED, BLACK), tmp_path))
    tifffile.imwrite(tmp_path / "a.tif", np.array([65535, 0, 30000], np.uint16)[STROKES])
    assert classes_at_strokes(io.read_labels(tmp_path / "a.tif")) == (1, 30000)


@pytest.mark.parametrize("slices", [3, 4])
def test_a_few_slices_that_tifffile_wrote_as_colours_are_slices(tmp_path, noise, slices):
    tifffile.imwrite(tmp_path / "a.tif", noise(slices, 8, 9) % 3, photometric="rgb", planarconfig="separate")
    assert_array_equal(io.read_labels(tmp_path / "a.tif").data, noise(slices, 8, 9) % 3)
