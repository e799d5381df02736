import json
import re
import shlex
from pathlib import Path

import napari
import nibabel
import numpy as np
import pytest
import rasterio
from napari.components import ViewerModel
from typer.testing import CliRunner

import napari_texture as nt
from napari_texture import layers, sample_data
from napari_texture.cli.app import app
from scripts.screenshots import DOCS, code_of, run_blocks


@pytest.fixture
def follow(tmp_path, monkeypatch, npe2pm):
    """Runs a page's Python in an empty folder, with a viewer that needs no display."""
    npe2pm.register("napari-texture")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(napari, "current_viewer", ViewerModel)

    def follow(page):
        for target in re.findall(r"!\[.*?\]\((.*?)\)", (DOCS / page).read_text(encoding="utf-8")):
            assert (DOCS / target).is_file()
        return run_blocks(code_of(page))

    return follow


def test_the_tissue_walkthrough_gives_areas_outlines_and_a_bank(follow):
    assert 0.4 < follow("walkthrough-tissue.md")["areas"][1].share < 0.7
    assert "stroma" in Path("areas.csv").read_text(encoding="utf-8-sig")
    outlines = json.loads(Path("glands.geojson").read_text(encoding="utf-8"))["features"]
    assert {each["properties"]["classification"]["name"] for each in outlines} == {"gland", "stroma", "lumen"}
    assert nt.TextureBank.load("tissue.textures").name_of(1) == "gland"


def test_the_map_walkthrough_gives_a_geotiff_that_lines_up_and_its_command_polygons(follow):
    cover = follow("walkthrough-map.md")["cover"]
    with rasterio.open("scene.tif") as scene, rasterio.open("cover.tif") as written:
        assert (written.crs, written.transform) == (scene.crs, scene.transform)
        labels = written.read(1)
    values = {name: value for value, name in layers.class_names(cover).items()}
    truth = np.array([0, values["paving"], values["grass"], values["gravel"]])[
        sample_data.load("mosaic").truth
    ]
    assert np.mean(labels == truth) > 0.85
    assert sum(row.area for row in layers.measure(cover).rows) == pytest.approx(256**2)
    (command,) = code_of("walkthrough-map.md", "sh")
    assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 0
    assert Path("cover.gpkg").is_file()


def test_the_scan_walkthrough_gives_millilitres_and_a_nifti_that_its_command_gives_too(follow):
    volumes = follow("walkthrough-scan.md")["volumes"]
    assert volumes["class"] == ["liver", "spleen", "bone"]
    (command,) = code_of("walkthrough-scan.md", "sh")
    assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 0
    scan, organs, labels = (nibabel.load(f"{name}.nii.gz") for name in ("scan", "organs", "labels"))
    assert np.allclose(organs.affine, scan.affine)
    voxels = np.bincount(np.ravel(organs.dataobj))[2:]
    assert voxels == pytest.approx(np.bincount(sample_data.load("scan").truth.ravel())[2:], rel=0.15)
    assert volumes["volume (ml)"] == pytest.approx(voxels * np.prod(scan.header.get_zooms()) / 1000)
    assert np.array_equal(organs.dataobj, np.where(np.equal(labels.dataobj, 1), 0, labels.dataobj))


def test_the_script_walkthrough_finds_the_gravel(follow):
    made = follow("walkthrough-script.md")
    assert nt.measure(made["found"].data, truth=sample_data.load("islands").truth, ignore=None)[1].iou > 0.75
    assert made["grown"].data.shape == (512, 256)
    assert layers.class_names(made["both"]) == {1: "gravel", 2: "brick"}


def test_the_page_on_measuring_runs(follow):
    assert follow("measuring.md")["found"].mean_iou > 0.9
