import numpy as np
import pytest
from rasterio.transform import from_origin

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
        ("Centroid X µm\tCentroid Y µm\n4\t7", "no pixel size"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(tmp_path, picture, text, cause):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(TextureError, match=cause):
        io.read_shapes(tmp_path / "a.csv", picture)


@pytest.mark.parametrize(
    "text",
    [
        "Classification\tCentroid X µm\tCentroid Y µm\tCentroid Z µm\n3\t2.25\t1.875\t4",
        "x_nm,y_nm,z_nm,class\n2250,1875,4000,3",
        "LABEL,POSITION_X,POSITION_Y,POSITION_Z\n,(micron),(micron),(micron)\n3,2.25,1.875,4.1",
        " ,Label,Area,X,Y,Slice,Counter\n1,a.tif,0,2.25,1.875,3,3",
        " ,Label,Area,X,Y,Slice,Counter\n1,a.tif,0,4.5,7.5,3,3",  # too far out to be in µm
    ],
    ids=["QuPath", "nanometres", "TrackMate", "ImageJ", "ImageJ in pixels"],
)
@pytest.mark.filterwarnings("ignore:.*are no points", "ignore:.*is ImageJ's")
def test_lengths_become_pixels(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    grid = io.Grid.of((3, 10, 20), None, {"z": (2, "µm"), "y": (0.25, "µm"), "x": (0.5, "µm")})
    assert marked(tmp_path / "a.csv", io.Raster((np.zeros(grid.shape),), grid)) == [[2, 7, 4, 3]]


@pytest.mark.parametrize("place", ["49°55'30\"N;10°57'18\"W", "N 49° 55,5';-10° 57,3'", "49.925 N;10.955°w"])
def test_degrees_may_have_minutes_and_a_hemisphere(tmp_path, noise, place):
    write_geotiff(
        tmp_path / "a.tif", noise(10, 20), crs="EPSG:4326", transform=from_origin(-11, 50, 0.01, 0.01)
    )
    (tmp_path / "a.csv").write_text(f"lat;lon;class\n{place};3", "utf-8")
    assert marked(tmp_path / "a.csv", io.read_image(tmp_path / "a.tif")) == [[7, 4, 3]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x,y\n4,7\n7,40", "1 of the 2 shapes .* lie outside"),
        ("row,col,x,y,class\n1,1,4,7,a", "placed by 'col' and 'row'"),
        ("id,x,y,class\n1,1,1,\n2,2,2,\n3,3,3,", "no field of classes but 'id'"),
    ],
)
def test_points_that_may_be_misread_are_pointed_out(tmp_path, picture, text, said):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(UserWarning, match=said):
        io.read_shapes(tmp_path / "a.csv", picture)
