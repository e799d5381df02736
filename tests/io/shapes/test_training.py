import json
import shutil
import unicodedata

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rasterio import Affine
from rasterio.control import GroundControlPoint

import napari_texture as nt
from napari_texture import TextureError, io
from napari_texture.io.classes import number_classes
from napari_texture.io.shapes import read_area
from tests.maps import UTM, annotation, feature, on_map, square, write_geojson, write_geotiff

RING = [square(2, 4, 16), square(6, 8, 5)]
PAIR = [[square(25, 1, 6)], [square(45, 30, 20)]]
NAMES = {1: "épithélium", 2: "腫瘍"}
ANNOTATIONS = [annotation(PAIR, NAMES[2], (1, 2, 3), "MultiPolygon"), annotation(RING, NAMES[1])]
COLLECTION = json.dumps({"type": "FeatureCollection", "features": ANNOTATIONS}, ensure_ascii=False)
EXPECTED = np.zeros((40, 50), np.uint8)
EXPECTED[4:20, 2:18], EXPECTED[8:13, 6:11], EXPECTED[1:7, 25:31], EXPECTED[30:, 45:] = 1, 0, 2, 2


@pytest.fixture
def picture(noise):
    return io.Raster((noise(40, 50),), io.Grid.of((40, 50)), name="slide")


@pytest.fixture
def scene(tmp_path, noise):
    return io.read_image(write_geotiff(tmp_path / "scene.tif", noise(2, 40, 50)))


def mapped(crs):
    """The same two classes as features in a CRS."""
    ring, pair = [on_map(r, crs) for r in RING], [[on_map(r, crs) for r in part] for part in PAIR]
    return [feature(ring, kind_of=NAMES[1], code=7), feature(pair, "MultiPolygon", kind_of=NAMES[2], code=3)]


def write_vector(path, features, crs, **options):
    geometry = shapely.to_wkb([shapely.geometry.shape(each["geometry"]) for each in features])
    columns = [
        np.array([each["properties"][key] for each in features], kind)
        for key, kind in (("kind_of", object), ("code", int))
    ]
    pyogrio.raw.write(
        path,
        geometry,
        columns,
        ["kind_of", "code"],
        geometry_type="MultiPolygon",
        crs=crs,
        promote_to_multi=True,
        **options,
    )
    return path


@pytest.mark.parametrize(
    "content",
    [
        COLLECTION.encode(),
        COLLECTION.encode("utf-8-sig"),
        COLLECTION.encode("utf-16"),
        unicodedata.normalize("NFD", COLLECTION).encode(),
        COLLECTION.replace(NAMES[1], f" {NAMES[1]}\xa0").encode(),
        json.dumps(ANNOTATIONS[::-1], indent=2).replace("\n", "\r\n").encode(),
        "\n".join(map(json.dumps, ANNOTATIONS)).encode(),
        json.dumps(
            [*ANNOTATIONS, {"type": "Feature", "geometry": feature([square(0, 0, 40)])["geometry"]}]
        ).encode(),
        json.dumps([*ANNOTATIONS, feature([square(0, 0, 40)]) | {"properties": None}]).encode(),
        json.dumps([*ANNOTATIONS, ANNOTATIONS[0] | {"geometry": None}]).encode(),
        json.dumps(feature([square(0, 0, 40)], objectType="annotation", childObjects=ANNOTATIONS)).encode(),
        COLLECTION.replace('"color": [1, 2, 3]', '"colorRGB": -16711165')
        .replace("[2, 4]", "[2, 4, 0]")
        .encode(),
    ],
    ids=lambda content: str(len(content)),
)
def test_geojson_gives_the_same_bank_however_it_was_saved(tmp_path, picture, content):
    (tmp_path / "a.geojson").write_bytes(content)
    shapes = io.read_shapes(tmp_path / "a.geojson", picture)
    bank, expected = shapes.bank(), nt.TextureBank.from_labels(picture.data, EXPECTED)
    assert (bank.names, bank.colors) == (NAMES, {1: "#c80000", 2: "#010203"})
    assert [e.labels.tolist() for e in bank.examples] == [e.labels.tolist() for e in expected.examples]


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: write_geojson(folder / "a.geojson", mapped("EPSG:4326")),
        lambda folder: write_geojson(folder / "a.geojson", mapped(UTM)),
        lambda folder: write_geojson(
            folder / "a.json",
            mapped("EPSG:3857"),
            crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}},
        ),
        lambda folder: write_vector(folder / "a.shp", mapped("EPSG:4326"), "EPSG:4326"),
        lambda folder: write_vector(folder / "a.gpkg", mapped("EPSG:3035"), "EPSG:3035"),
    ],
)
def test_shapes_are_reprojected_to_the_image_and_the_user_picks_the_field(tmp_path, scene, write):
    path = write(tmp_path)
    by_name = io.read_shapes(path, scene, class_field="kind_of")
    assert by_name.names == NAMES
    assert_array_equal(by_name.labels(), EXPECTED)
    assert_array_equal(
        io.read_shapes(path, scene, class_field="code").labels(), np.array([0, 7, 3])[EXPECTED]
    )
    for field in (None, "kind"):
        with pytest.raises(TextureError, match="Choose a class field from: kind_of, code"):
            io.read_shapes(path, scene, class_field=field)


def test_an_area_is_every_shape_whatever_its_fields(tmp_path, scene):
    path = write_geojson(tmp_path / "a.geojson", mapped(UTM))
    assert_array_equal(read_area(path, scene).labels(), EXPECTED != 0)


def test_each_layer_of_a_geopackage_may_be_a_class(tmp_path, scene):
    write_vector(tmp_path / "a.gpkg", mapped(UTM)[:1], UTM, layer="forest")
    write_vector(tmp_path / "a.gpkg", mapped("EPSG:4326")[1:], "EPSG:4326", layer="water")
    assert_array_equal(io.read_shapes(tmp_path / "a.gpkg", scene, class_field="layer").labels(), EXPECTED)


def test_shapes_are_placed_through_control_points(tmp_path, noise):
    corners = [(x, y) for x in (0, 25, 50) for y in (0, 20, 40)]
    points = [
        GroundControlPoint(y, x, *place) for (x, y), place in zip(corners, on_map(corners), strict=True)
    ]
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(40, 50), gcps=points))
    path = write_geojson(tmp_path / "a.geojson", mapped("EPSG:4326"))
    assert_array_equal(io.read_shapes(path, raster, class_field="kind_of").labels(), EXPECTED)


def test_qupaths_pixels_stay_pixels_on_a_map_and_on_a_coarser_level(tmp_path, noise):
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(40, 50), overviews=[2]))
    path = write_geojson(tmp_path / "a.geojson", [annotation([square(2, 4, 16)], "a")])
    assert np.argwhere(io.read_shapes(path, raster).labels())[[0, -1]].tolist() == [[4, 2], [19, 17]]
    assert np.argwhere(io.read_shapes(path, raster.level(1)).labels())[[0, -1]].tolist() == [[2, 1], [9, 8]]


def test_points_and_lines_mark_the_pixels_under_them(tmp_path, picture):
    marks = [
        annotation([[3.2, 5.9]], "a", kind="MultiPoint"),
        annotation([[10, 2.5], [14, 2.5]], "b", kind="LineString"),
    ]
    labels = io.read_shapes(write_geojson(tmp_path / "a.geojson", marks), picture).labels()
    assert np.argwhere(labels).tolist() == [[2, 10], [2, 11], [2, 12], [2, 13], [5, 3]]


def test_a_bank_from_a_huge_image_reads_only_round_the_shapes(tmp_path):
    shape = (300_000, 400_000)
    raster = io.Raster((np.broadcast_to(np.uint8(1), shape),), io.Grid.of(shape))
    far = [annotation([square(1000, 1000, 50)], "a"), annotation([square(390_000, 290_000, 10)], "b")]
    assert io.read_shapes(write_geojson(tmp_path / "a.geojson", far), raster).bank().painted == {
        1: 2500,
        2: 100,
    }


def test_shapes_that_miss_the_image_are_refused(tmp_path, scene, picture):
    elsewhere = write_geojson(
        tmp_path / "a.geojson",
        [feature([square(10, 10, 20)], name="a"), feature([square(105, 0, 1)], name="b")],
    )
    with pytest.raises(TextureError, match="miss the image scene"):
        io.read_shapes(elsewhere, scene)
    with pytest.raises(TextureError, match="not georeferenced"):
        io.read_shapes(write_vector(tmp_path / "a.shp", mapped(UTM), UTM), picture, class_field="code")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (COLLECTION.encode()[:300], "truncated"),
        (COLLECTION.encode("cp1252", "replace"), "Save it as UTF-8"),
        (COLLECTION.replace("[2, 4]", "[NaN, 4]").encode(), "not a number"),
        (b'{"version": 3}', "not GeoJSON"),
        (b"[]", "holds no shapes"),
        (json.dumps([annotation(RING, None)]).encode(), "class"),
        (COLLECTION.replace('"coordinates"', '"plane": {"z": 2}, "coordinates"').encode(), "z = 2"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_geojson_is_refused_with_the_cause(tmp_path, picture, content, cause):
    (tmp_path / "a.geojson").write_bytes(content)
    with pytest.raises(TextureError, match=cause):
        io.read_shapes(tmp_path / "a.geojson", picture)


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
def test_a_shapefile_with_a_cut_or_missing_part_is_refused(tmp_path, scene, suffix):
    path = write_vector(tmp_path / "a.shp", mapped(UTM), UTM)
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(TextureError, match=f"a{suffix}: it is truncated"):
        io.read_shapes(path, scene)
    part.unlink()
    with pytest.raises(TextureError, match=r"missing|No such file"):
        io.read_shapes(path, scene)


def test_names_join_known_classes_and_zero_is_a_class_like_any_other():
    assert number_classes(["b", "a", None, "c", ""], {4: "c", 1: "z"}) == (
        [3, 2, 0, 4, 0],
        {2: "a", 3: "b", 4: "c"},
    )
    assert number_classes([0, "1", 2.0, np.nan]) == ([3, 1, 2, 0], {3: "0"})


@given(st.lists(st.integers(-3, 9) | st.sampled_from("abc")))
def test_different_classes_get_different_labels_in_any_order(values):
    labels = number_classes(values)[0]
    assert len(set(labels) - {0}) == len(set(values))
    assert number_classes(values[::-1])[0] == labels[::-1]


def test_the_landsat_polygons_cover_the_pixels_of_their_published_raster(shared):
    folder = shared / "formats" / "geotiff"
    scene = io.read_image(folder / "LE70220491999322EDC01_stack.gtif")
    labels = io.read_shapes(folder / "training_data.shp", scene, class_field="id").labels()
    assert_array_equal(labels, io.read_labels(folder / "training_data.gtif").data)


def write_named(path, encoding, code_page=None, language=0):
    """A Shapefile of one class, with or without a .cpg and a language in its table's header."""
    polygon = np.array([shapely.Polygon(on_map(square(2, 4, 16))).wkb], object)
    options = {"geometry_type": "Polygon", "crs": UTM, "encoding": encoding}
    pyogrio.raw.write(path, polygon, [np.array(["лес"], object)], ["class"], **options)
    path.with_suffix(".cpg").unlink()
    if code_page:
        path.with_suffix(".cpg").write_text(code_page)
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = language
    path.with_suffix(".dbf").write_bytes(table)
    return path


@pytest.mark.parametrize(
    "saved",
    [
        ("UTF-8", "UTF-8"),
        ("UTF-8", "65001"),
        ("UTF-8",),
        ("UTF-8", None, 0x57),
        ("CP1251", "1251"),
        ("CP1251", None, 0xC9),
    ],
)
def test_a_shapefiles_names_are_read_in_its_code_page_or_else_as_utf_8(tmp_path, scene, saved):
    assert io.read_shapes(write_named(tmp_path / "a.shp", *saved), scene).names == {1: "лес"}


def test_a_missing_or_wrong_code_page_is_pointed_out(tmp_path, scene):
    with pytest.warns(UserWarning, match=r"a\.cpg"):
        io.read_shapes(write_named(tmp_path / "a.shp", "CP1251"), scene)
    with pytest.raises(TextureError, match=r"b\.cpg"):
        io.read_shapes(write_named(tmp_path / "b.shp", "CP1251", "UTF-8"), scene)


def test_an_exclamation_mark_in_a_path_does_not_mean_an_archive(tmp_path, scene):
    (tmp_path / "new").mkdir()
    write_named(tmp_path / "new" / "a.shp", "CP1251", "1251")
    folder = (tmp_path / "new").rename(tmp_path / "new!")
    io.write_polygons(folder / "b!.gpkg", EXPECTED, like=scene)
    assert io.read_shapes(folder / "a.shp", scene).names == {1: "лес"}
    assert_array_equal(io.read_shapes(folder / "b!.gpkg", scene).labels(), EXPECTED)


def test_a_colour_may_be_written_with_decimal_points(tmp_path, picture):
    path = write_geojson(tmp_path / "a.geojson", [annotation(RING, "a", (200.0, 0.0, 16.0))])
    assert io.read_shapes(path, picture).colors == {1: "#c80010"}


def test_a_class_that_marks_no_pixel_is_named(tmp_path, picture):
    boxes = {
        "covered": square(5, 5, 2),
        "kept": square(0, 0, 20),
        "away": square(900, 0, 9),
        "tiny": square(30.6, 5, 0.2),
    }
    path = write_geojson(tmp_path / "a.geojson", [feature([ring], name=name) for name, ring in boxes.items()])
    with pytest.warns(UserWarning, match="as 'away', 'covered', 'tiny'"):
        io.read_shapes(path, picture)


def test_qupaths_inner_annotations_are_on_top_and_its_region_is_no_class(tmp_path, picture):
    boxes = {"Necrosis": square(5, 5, 2), "Tumor": square(0, 0, 20), "Region*": square(0, 0, 40)}
    path = write_geojson(tmp_path / "a.geojson", [annotation([ring], name) for name, ring in boxes.items()])
    with pytest.warns(UserWarning, match="1 of the 3 shapes"):
        bank = io.read_shapes(path, picture).bank()
    assert (bank.names, bank.painted) == ({1: "Necrosis", 2: "Tumor"}, {1: 4, 2: 396})
    assert read_area(path, picture).labels().sum() == 1600


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".zip"])
def test_names_in_digits_keep_their_labels(tmp_path, picture, suffix):
    names = {1: "2", 2: "0"}
    io.write_polygons(tmp_path / f"a{suffix}", EXPECTED, names=names)
    shapes = io.read_shapes(tmp_path / f"a{suffix}", picture)
    assert shapes.names == names
    assert_array_equal(shapes.labels(), EXPECTED)


def test_a_number_does_not_join_the_class_that_a_name_in_digits_has_put_there():
    assert number_classes([2, 3], {2: "3"}) == ([1, 2], {1: "2", 2: "3"})


def test_shapes_land_on_longitudes_from_0_to_360_and_across_their_ends(tmp_path):
    world = write_geotiff(
        tmp_path / "a.tif", np.ones((90, 180)), crs="EPSG:4326", transform=Affine(2, 0, 0, 0, -2, 90)
    )
    path = write_geojson(
        tmp_path / "a.geojson", [feature([square(west, 10, 20)], name=west) for west in (-100, -10)]
    )
    labels = io.read_shapes(path, io.read_image(world)).labels()[35]
    assert [np.flatnonzero(labels == west).tolist() for west in (-100, -10)] == [
        [*range(130, 140)],
        [*range(5), *range(175, 180)],
    ]


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32760", Affine(100, 0, 816_500, 0, -100, 8_140_000)),
        ("EPSG:4326", Affine(1, 0, 150, 0, -1, 20)),
        ("EPSG:32633", Affine(8000, 0, 300_000, 0, -8000, 7_500_000)),
    ],
    ids=["across 180°", "beyond 180°", "long edges"],
)
def test_geojson_stays_within_180_degrees_and_gives_back_its_labels(tmp_path, crs, transform):
    labels = np.ones((40, 50), np.uint8)
    labels[10:30, 5:45] = 2
    scene = io.read_image(write_geotiff(tmp_path / "a.tif", labels, crs=crs, transform=transform))
    io.write_polygons(tmp_path / "a.geojson", labels, like=scene)
    parts = shapely.get_parts(shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.geojson")[2]))
    west, _, east, _ = shapely.bounds(parts).T
    assert shapely.is_valid(parts).all()
    assert (west.min() >= -180, east.max() <= 180, (east - west).max() < 60) == (True,) * 3
    assert_array_equal(io.read_shapes(tmp_path / "a.geojson", scene).labels(), labels)


def test_geojson_of_a_pole_covers_the_cap(tmp_path):
    transform = Affine(5000, 0, -1e6, 0, -5000, 1e6)
    scene = io.read_image(
        write_geotiff(tmp_path / "a.tif", np.ones((400, 400)), crs="EPSG:3031", transform=transform)
    )
    io.write_polygons(tmp_path / "a.geojson", scene.data, like=scene)
    (cap,) = shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.geojson")[2])
    assert cap.covers(shapely.box(-180, -90, 180, -82))
    assert cap.bounds[3] < -76


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_zipped_shapes_are_read_as_if_unpacked(tmp_path, scene, name):
    folder = tmp_path / "download" / "fields"
    folder.mkdir(parents=True)
    write_vector(folder / name, mapped("EPSG:4326"), "EPSG:4326")
    (folder / f"._{name}").write_bytes(b"what macOS adds")
    shapes = io.read_shapes(
        shutil.make_archive(folder.parent, "zip", folder.parent), scene, class_field="kind_of"
    )
    assert shapes.names == NAMES
    assert_array_equal(shapes.labels(), EXPECTED)


def test_a_part_that_a_zipped_shapefile_lacks_is_named(tmp_path, scene):
    (tmp_path / "b").mkdir()
    write_vector(tmp_path / "b" / "a.shp", mapped(UTM), UTM).with_suffix(".dbf").unlink()
    with pytest.raises(TextureError, match=r"b\.zip.a\.dbf is missing"):
        io.read_shapes(shutil.make_archive(tmp_path / "b", "zip", tmp_path / "b"), scene)
