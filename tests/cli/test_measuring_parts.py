"""`measure` by region, by frame and by object, and hidden classes."""

import csv
import json
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio

import napari_texture as nt
from napari_texture import io


def rows(name):
    with Path(name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_maps_regions_and_objects_are_in_metres_and_in_place(run):
    labels = np.full((40, 60), 2, np.uint8)
    labels[10:20, 10:20] = labels[30:34, 40:50] = labels[2, 2] = 1
    with rasterio.open(
        "a.tif", "w", "GTiff", 60, 40, 1, "EPSG:32633", rasterio.Affine(2, 0, 5e5, 0, -2, 1e6), "uint8"
    ) as f:
        f.write(labels, 1)

    def strip(left, right):
        return [[[5e5 + x, 1e6 - y] for x, y in [(left, 0), (right, 0), (right, 80), (left, 80), (left, 0)]]]

    parts = {"west": [strip(0, 30), strip(30, 60)], "east": [strip(60, 120)]}
    features = [
        {"properties": {"plot": name}, "geometry": {"type": "MultiPolygon", "coordinates": own}}
        for name, own in parts.items()
    ]
    crs = {"properties": {"name": "EPSG:32633"}}
    Path("plots.geojson").write_text(json.dumps({"crs": crs, "features": features}))

    run("measure a.tif --regions plots.geojson --hide 2 -o plots.csv")
    assert [(r["region"], r["pixels"]) for r in rows("plots.csv")] == [
        ("region 1", "101"),
        ("region 2", "40"),
    ]
    flags = "--regions plots.geojson --region-field plot --objects 1 --min-size 10"
    assert "2 object(s)" in run(f"measure a.tif {flags} --objects-to *-objects.gpkg -o objects.csv").out
    first = rows("objects.csv")[0]
    assert (first["region"], first["map x"], first["map y"]) == ("west", "500030", "999970")
    about, _, _, columns = pyogrio.raw.read("a-objects.gpkg")
    assert dict(zip(about["fields"], columns, strict=True))["pixels"].tolist() == [100, 40]
    assert "--objects" in run("measure a.tif --split", code=1).err
    assert "no class 'tree'" in run("measure a.tif --objects tree", code=1).err


def test_each_frame_is_measured_and_a_banks_hidden_class_is_not_written(run, scene):
    io.write_image("stack.tif", np.stack([scene.image] * 2))
    nt.TextureBank.load("bank.textures").hiding(2).save("hiding.textures")
    run("segment stack.tif -b hiding.textures -o labels.tif")
    run("measure labels.tif --per-frame -o frames.csv")
    assert [(r["frame"], r["class"]) for r in rows("frames.csv")] == [
        (f, c) for f in "01" for c in ("none", "brick")
    ]


def test_objects_and_regions_on_a_map_in_degrees_are_measured_on_the_ground(run):
    rows_, columns = np.ogrid[:100, :200]
    labels = (np.hypot(rows_ - 50, (columns - 100) / 2) < 30).astype(np.uint8)
    place = rasterio.Affine(1e-3, 0, 10, 0, -1e-3, 60.05)
    with rasterio.open("a.tif", "w", "GTiff", 200, 100, 1, "EPSG:4326", place, "uint8") as file:
        file.write(labels, 1)
    ring = [(10.03, 60.04), (10.17, 60.04), (10.17, 59.96), (10.03, 59.96), (10.03, 60.04)]
    Path("box.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    run("measure a.tif --objects 1 -o objects.csv")
    run("measure a.tif --regions box.geojson -o box.csv")
    (disc,) = rows("objects.csv")
    # At 60° north a degree of latitude is 111.4 km, and one of longitude half that.
    assert [float(disc[f"{side} (m)"]) for side in ("length", "width")] == pytest.approx([6684] * 2, rel=0.01)
    assert float(disc["area (m²)"]) == pytest.approx(float(rows("box.csv")[1]["area (m²)"]), rel=1e-4)
