"""A batch with no terminal, as a window runs it. tests/cli has the batch's many cases."""

from concurrent.futures import CancelledError
from contextlib import nullcontext

import numpy as np
import pytest

import napari_texture as nt
from napari_texture import io
from napari_texture.batch.labelling import Batch
from napari_texture.batch.listener import Listener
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
