from pathlib import Path

import numpy as np
import pytest

import napari_texture as nt
from napari_texture import io
from napari_texture.batch.released import released_job
from napari_texture.run import Reading, Run

CLASSIFY = Run(
    "classify", nt.MRFClassification(order=1), {"strictness": 0.7, "tile": 64}, True, Reading(series=2)
)


@pytest.mark.parametrize(
    ("run", "with_maps", "job"),
    [(Run("segment"), False, "9ac07c7c125680578ae34137"), (CLASSIFY, True, "ade8aea4e2c04c1393cb41d0")],
)
def test_a_job_has_the_name_that_version_0_1_0_gave_it(run, with_maps, job):
    bank = nt.TextureBank.load(Path(__file__).parents[1] / "bank" / "versions" / "1.textures")
    raster = io.Raster((np.zeros((8, 9)),), io.Grid.of((8, 9), None, dict.fromkeys("yx", (2, "m"))), name="a")
    assert released_job(run, with_maps, bank, Path("a.tif"), "stamp", raster) == job
