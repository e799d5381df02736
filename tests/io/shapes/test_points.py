import numpy as np
import pytest

from napari_texture import TextureError, io
from tests.maps import on_map, write_geotiff

EXPECTED = [[3, 1200, "forêt"], [7, 4, "eau"]]
TABLE = "x,y,class\n1200.5,3.25,forêt\n4,7,eau\n"


def marked(path, image, **options):
    shapes = io.read_shapes(path, image, **options)
    labels = shapes.labels()
    return [
        [*place, shapes.names.get(labels[tuple(place)], labels[tuple(place)])]
        for place in np.argwhere(labels).tolist()
    ]


@pytest.fixture
def picture():
    return io.Raster((np.zeros((10, 1300)),), io.Grid.of((10, 1300)))


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace("\n", "\r").encode(),
        TABLE.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + TABLE.replace(",", ";").replace(".", ",")).encode(),
        ("Survey of May,,\n,,\n" + TABLE + ",,\nTotal,1204.5,10\n").encode(),
        'Class, Y (px), X (px),\nforêt ,3.25,"1,200.50",\neau,7,4,\n'.encode(),
        "Label;X;Y\nforêt;1.200,5;3,25\neau;4;7\n".encode(),
        "row,column,class\n3,1200,forêt\n7,4,eau\n".encode(),
        "index,axis-0,axis-1,class\n0,2.6,1200.4,forêt\n1,7.0,4.0,eau\n".encode(),
    ],
    ids=lambda content: str(len(content)),
)
@pytest.mark.filterwarnings("ignore:.*are no points")
def test_a_table_gives_the_same_points_however_it_was_saved(tmp_path, picture, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert marked(tmp_path / "a.csv", picture) == EXPECTED


def test_a_code_page_is_guessed_aloud(tmp_path, picture):
    (tmp_path / "a.csv").write_bytes(TABLE.encode("cp1252"))
    with pytest.warns(UserWarning, match="Western European"):
        assert marked(tmp_path / "a.csv", picture) == EXPECTED


@pytest.mark.parametrize(
    ("header", "crs"),
    [
        ("lon,lat", "EPSG:4326"),
        ("X,Y", "EPSG:4326"),
        ("easting,northing", "EPSG:32633"),
        ("x,y", "EPSG:32633"),
        ("x,y", None),
    ],
)
def test_coordinates_are_whatever_puts_them_on_the_map(tmp_path, noise, header, crs):
    scene = io.read_image(write_geotiff(tmp_path / "a.tif", noise(10, 20)))
    x, y = on_map([(4.5, 7.5)], crs)[0] if crs else (4.5, 7.5)
    (tmp_path / "a.csv").write_text(f"{header},z,class\n{x},{y},312.5,3.0")
    assert marked(tmp_path / "a.csv", scene) == [[7, 4, 3]]


def test_imagejs_slices_count_from_1(tmp_path):
    (tmp_path / "a.csv").write_text(" ,X,Y,Slice,Counter\n1,4.5,7.5,2,5\n")
    stack = io.Raster((np.zeros((3, 10, 20)),), io.Grid.of((3, 10, 20)))
    assert marked(tmp_path / "a.csv", stack) == [[1, 7, 4, 5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,class\n1,2,x", "no headings for coordinates"),
        ('x,y,class\n"1,200",3,a', "line 2 .* decimals or thousands"),
        ("x,y,class\n4,5,7,5,a", "Line 2 .* more cells"),
        ("x,y,class\n4,7,a\n5..1x,7,a", "line 3 .* not a plain number"),
        ("Centroid X µm\tCentroid Y µm\n4\t7", "Export them in pixels"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(tmp_path, picture, text, cause):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(TextureError, match=cause):
        io.read_shapes(tmp_path / "a.csv", picture)
