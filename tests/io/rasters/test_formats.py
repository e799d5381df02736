import subprocess
import sys

import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

from napari_texture import TextureError, io
from tests.maps import write_geotiff
from tests.scans import dataset, save


def retagged(path, pixels):
    """GDAL moves the tags to the end of a file that it updates."""
    with rasterio.open(write_geotiff(path, pixels), "r+") as opened:
        opened.crs = "EPSG:32634"


WRITERS = {
    "map.tif": write_geotiff,
    "retagged.tif": retagged,
    "stack.tif": lambda path, pixels: tifffile.imwrite(path, [pixels] * 5, compression="zlib", metadata=None),
    "imagej.tif": lambda path, pixels: tifffile.imwrite(path, np.stack([pixels] * 5), imagej=True),
    "a.ome.tif": tifffile.imwrite,
    "a.png": lambda path, pixels: Image.fromarray(pixels).save(path),
    "a.jpg": lambda path, pixels: Image.fromarray(pixels).save(path),
    "a.nii": lambda path, pixels: nibabel.Nifti1Image(pixels, np.eye(4)).to_filename(path),
    "a.nii.gz": lambda path, pixels: nibabel.Nifti1Image(pixels, np.eye(4)).to_filename(path),
    "a.dcm": lambda path, pixels: save(dataset(pixels), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused_as_it_is_opened(tmp_path, noise, lazy, name):
    WRITERS[name](tmp_path / name, noise(40, 50))
    whole = (tmp_path / name).read_bytes()
    for kept in (0, 100, 300, len(whole) // 2, len(whole) - 40):
        (tmp_path / name).write_bytes(whole[:kept])
        with pytest.raises(TextureError, match="truncated"):
            io.read_image(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("map.tif", "rasterio", "geo"), ("a.nii", "nibabel", "medical"), ("a.dcm", "pydicom", "medical")],
)
def test_a_missing_extra_is_named_with_the_line_that_installs_it(
    tmp_path, noise, monkeypatch, name, module, extra
):
    WRITERS[name](tmp_path / name, noise(8, 9))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(TextureError, match=rf'pip install "napari-texture\[{extra}\]"'):
        io.read_image(tmp_path / name)


def test_what_is_no_image_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("words")
    for name, cause in [("notes.txt", "not an image"), ("gone.tif", "No such file"), ("", "holds no DICOM")]:
        with pytest.raises(TextureError, match=cause):
            io.read_image(tmp_path / name)


def test_a_codec_that_is_missed_only_while_decoding_is_named_too(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.tif", noise(8, 9, dtype=np.float32), compression="zlib", predictor=True)
    script = (
        "import sys; sys.modules['imagecodecs'] = None; from napari_texture import io; io.read_image('a.tif')"
    )
    failed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert failed.stderr.strip().endswith('pip install "napari-texture[medical]"')
