"""Fixtures for every test."""

from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of cases and format samples beside the checkout, which may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the cases and format samples in ../shared")
    return folder


@pytest.fixture(autouse=True, scope="session")
def private_folder(tmp_path_factory):
    """Recovery files and the key of one's own projects stay out of the developer's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NAPARI_TEXTURE_HOME", str(folder := tmp_path_factory.mktemp("private")))
        yield folder
