import runpy

import napari
import numpy as np
import pytest
from napari.components import ViewerModel

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers.script import origin_of, script_of
from napari_texture.run import Run
from tests.layers.scenes import SCENE, pair


def on(image, strokes):
    return {"images": (origin_of(image),), "strokes": origin_of(strokes)}


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(script, viewer):
        monkeypatch.setattr(napari, "current_viewer", lambda: viewer)
        (tmp_path / "script.py").write_text(script, encoding="utf-8")
        result = runpy.run_path(str(tmp_path / "script.py"))["result"]
        assert result in viewer.layers
        return result

    return run


@pytest.fixture
def viewer():
    viewer = ViewerModel()
    image, _ = (viewer.add_layer(layer) for layer in pair(scale=(2, 2)))
    image.name = "it's \"odd\"\n']; raise SystemExit # 草"
    return viewer


def test_the_script_reproduces_a_result_from_strokes_and_a_saved_bank(viewer, run, tmp_path):
    image, strokes = viewer.layers
    saved = nt.TextureBank.from_images({3: SCENE.image.T[:40, :40] // 2})
    saved.save(tmp_path / "it's.textures")
    expected = layers.segment(
        image, layers.bank(image, strokes) + saved, region=np.s_[5:90, 3:], smoothness=0.5
    )
    more = {"region": ((5, 90), (3, 128)), "bank": str(tmp_path / "it's.textures"), **on(image, strokes)}
    script = script_of(Run("segment", options={"smoothness": np.float32(0.5)}, **more), maps=True)
    assert np.array_equal(run(script, viewer).data, expected.data)
    assert viewer.layers[-1].name.endswith("confidence")


def test_the_script_spells_out_a_methods_options(viewer, run):
    image, strokes = viewer.layers
    options = {"method": nt.StrongMRFClassification(levels=1), "strictness": 0.8}
    expected = layers.classify(image, layers.bank(image, strokes), **options)
    script = script_of(Run("classify", options["method"], {"strictness": 0.8}, **on(image, strokes)))
    assert "nt.StrongMRFClassification(levels=1)" in script
    assert np.array_equal(run(script, viewer).data, expected.data)


def test_in_a_new_session_the_script_opens_what_it_needs(run, npe2pm):
    npe2pm.register("napari-texture")
    image, example, _ = ViewerModel().open_sample("napari-texture", "wall")
    script = script_of(Run("synthesize", images=(origin_of(image),)), shape=(32, 40), example=example, seed=4)
    expected = layers.synthesize(image, (32, 40), example=example, seed=4)
    assert np.array_equal(run(script, ViewerModel()).data, expected.data)
