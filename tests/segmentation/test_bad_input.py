import sys

import numpy as np
import pytest

import napari_texture as nt
from tests.pictures import two_textures

IMAGE, TRUTH, STROKES = two_textures()
BANK = nt.TextureBank.from_labels(IMAGE, STROKES)
RGB = np.dstack([IMAGE] * 3)


@pytest.mark.parametrize(
    ("image", "bank", "options", "message"),
    [
        (IMAGE, BANK.select(2), {}, "only one class.*classify"),
        (RGB, BANK, {}, "looks like RGB.*channel_axis=-1"),
        (RGB, BANK, {"channel_axis": -1}, r"have 1 channel.*\(96, 128, 3\).*has 3"),
        (IMAGE, BANK, {"channel_axis": 2}, "channel_axis=2 is not an axis"),
        (IMAGE[0], BANK, {}, "needs two axes"),
        (IMAGE[:0], BANK, {}, "empty"),
        (IMAGE * 1j, BANK, {}, "not complex128"),
        ("picture.png", BANK, {}, "must be an array"),
        (IMAGE, STROKES, {}, "must be a TextureBank"),
        (IMAGE, BANK, {"method": "forest"}, "no method 'forest'.*default"),
        (IMAGE, BANK, {"progress": True}, "progress must be a function"),
        (IMAGE, BANK, {"smoothness": -1}, "smoothness must be 'auto' or a number from 0"),
        (IMAGE, BANK, {"smoothness": float("nan")}, "smoothness must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(image, bank, options, message):
    with pytest.raises(nt.TextureError, match=message):
        nt.segment(image, bank, **options)


@pytest.mark.parametrize("verb", [nt.segment, nt.classify])
def test_examples_in_other_units_get_a_warning(verb, recwarn):
    verb(IMAGE / 255, BANK)
    verb(IMAGE // 3, BANK)
    assert not [each for each in recwarn if "units" in str(each.message)]
    bank = nt.TextureBank.from_labels(IMAGE * 1.0, STROKES)
    with pytest.warns(UserWarning, match="reach about 0.*examples' reach .*different units"):
        verb(IMAGE / 255, bank, adapt=False)
    assert (verb(IMAGE / 255, bank).labels == verb(IMAGE * 1.0, bank).labels).mean() > 0.9


@pytest.mark.parametrize("fill", [-9999, -3.4e38, 65535])
def test_a_fill_value_that_nobody_declared_does_not_flatten_the_rest(fill):
    image, strokes = (
        np.pad(IMAGE / 255, ((0, 0), (0, 40)), constant_values=fill),
        np.pad(STROKES, ((0, 0), (0, 40))),
    )
    labels = nt.segment(image, nt.TextureBank.from_labels(image, strokes)).labels
    assert (labels[:, :128] == TRUTH).mean() > 0.9


def test_an_image_that_is_all_missing_gets_no_labels():
    assert not nt.segment(np.full((40, 50), np.nan), BANK).labels.any()


def test_deep_without_its_extra_names_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(nt.TextureError, match=r"pip install .napari-texture\[deep\]"):
        nt.segment(IMAGE, BANK, method="deep")
