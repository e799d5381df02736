"""A batch with no terminal, as a window runs it. tests/cli has the batch's many cases."""

from concurrent.futures import CancelledError
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pytest

import napari_texture as nt
from napari_texture import io
from napari_texture.batch.labelling import Batch
from napari_texture.batch.listener import Listener
from napari_texture.core.options import option
from napari_texture.run import Run
from tests.pictures import two_textures

SCENE = two_textures()
BANK = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)


class Impatient(Listener):
    """Cancels once the first image is done."""

    def __init__(self):
        self.results = []

    def finished(self, result):
        self.results.append(result)

    def task(self, title):
        return nullcontext(self.progress)

    def progress(self, fraction):
        if self.results:
            raise CancelledError


def test_a_cancelled_batch_carries_on_and_returns_what_became_of_each_file_in_silence(tmp_path, capsys):
    images = [tmp_path / f"{name}.png" for name in "abc"]
    for image in images:
        io.write_image(image, SCENE.image)
    images[1].write_text("no picture")
    listener = Impatient()
    with pytest.raises(CancelledError):
        Batch(Run("segment", options={"smoothness": "auto"}), images, BANK, listener=listener).label()
    assert [result.source for result in listener.results] == images[:1]

    (first,), (bad,), (last,) = Batch(Run("segment"), images, BANK).label()
    assert first.up_to_date and isinstance(bad.error, nt.TextureError) and not last.up_to_date
    np.testing.assert_array_equal(io.read_labels(last.outputs[0]).data, nt.segment(SCENE.image, BANK).labels)
    assert capsys.readouterr() == ("", "")


def test_a_model_is_fetched_once_and_a_retrained_one_makes_results_stale(tmp_path, monkeypatch):
    fetched, used = [], []

    @dataclass(frozen=True, kw_only=True)
    class Pretrained(nt.LearnedSegmentation):
        model: str = option("weights", "A folder.")

        def download_size(self):
            return 0 if fetched else 10**6

        def download(self, *, progress):
            fetched.append(self.model)

        def _learn(self, *arguments):
            used.append(self.model)
            return super()._learn(*arguments)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "weights").mkdir()
    images = [tmp_path / "a.png", tmp_path / "b.png"]
    for image in images:
        io.write_image(image, SCENE.image)
    batch = Batch(Run("segment", Pretrained()), images, BANK)
    batch.label()
    assert (fetched, set(used)) == (["weights"], {str(tmp_path / "weights")})
    assert batch.label()[0][0].up_to_date
    (tmp_path / "weights" / "model.safetensors").write_text("trained anew")
    assert "is not the result of" in str(batch.label()[0][0].error)
