import subprocess
import sys
import threading

import pytest

from napari_texture import TextureError
from napari_texture.core.files import locked, replacing

KILLED = """
import os, sys
from napari_texture.core.files import replacing
with replacing(sys.argv[1]) as scratch:
    scratch.write_text("half")
    os._exit(1)
"""


def test_the_next_writer_clears_away_what_a_killed_one_left(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "a.txt"])
    assert list(tmp_path.iterdir())
    with replacing(tmp_path / "a.txt") as scratch:
        assert not scratch.exists()
        scratch.write_text("whole")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("a.txt", "whole")]


def test_a_lock_has_one_holder_at_a_time_and_leaves_no_file(tmp_path):
    waited, order = threading.Event(), []

    def second():
        with locked(tmp_path / "lock", waited.set):
            order.append("second")

    with locked(tmp_path / "lock"):
        (thread := threading.Thread(target=second)).start()
        assert waited.wait(30)
        order.append("first")
    thread.join()
    assert (order, list(tmp_path.iterdir())) == (["first", "second"], [])


def test_a_folder_that_is_not_there_is_named(tmp_path):
    with pytest.raises(TextureError, match=r"Cannot write .*gone"), replacing(tmp_path / "gone" / "a.txt"):
        pass
