import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_texture as nt

VERSIONS = Path(__file__).parent / "versions"


def first_keepsake():
    image = np.ma.masked_equal(np.arange(2 * 6 * 5 * 2, dtype=np.uint16).reshape(2, 6, 5, 2), 60)
    labels = np.zeros((2, 6, 5), np.int32)
    labels[1, 1:3], labels[1, 4, 2] = 3, -70000
    painted = nt.TextureBank.from_labels(
        image,
        labels,
        channel_axis=-1,
        names={3: "腫瘍", 5: "=not painted"},
        colors={3: "#ff8000"},
        pixel_size=nt.PixelSize(0.5, 0.25, "µm"),
        source="slide",
    )
    return painted + nt.TextureBank.from_images({3: np.full((3, 4, 2), 0.5, np.float32)}, channel_axis=-1)


def keepsake(version=2):
    """The bank that a file in versions/ holds. It uses every field of that version."""
    if version == 1:
        return first_keepsake()
    volume = np.arange(3 * 4 * 5 * 2, dtype=np.int16).reshape(3, 4, 5, 2)
    block = nt.TextureBank.from_labels(
        volume, 4 * (volume[..., 0] % 7 == 0), channel_axis=-1, spacing=(5, 1, 0.5)
    )
    bank = first_keepsake() + block
    return nt.TextureBank(
        bank.examples,
        names=bank.names,
        colors=bank.colors,
        hidden=[4],
        channel_names=["DAPI", "CD3"],
        settings={
            "classify": {"verb": "classify", "options": {"strictness": 0.7}, "bank": "study/old.textures"}
        },
        images=[{"source": "slide", "path": "study/slide.tif"}],
    )


def assert_same(bank, expected):
    for field in ("names", "colors", "classes", "hidden", "channel_names", "settings", "images"):
        assert getattr(bank, field) == getattr(expected, field)
    for mine, theirs in zip(bank.examples, expected.examples, strict=True):
        for field in ("pixels", "valid", "labels"):
            np.testing.assert_array_equal(getattr(mine, field), getattr(theirs, field), strict=True)
        for field in ("origin", "source_shape", "source", "pixel_size", "spacing"):
            assert getattr(mine, field) == getattr(theirs, field)


def altered(folder, change):
    """A bank file whose members, a dict of bytes, went through `change`."""
    with zipfile.ZipFile(VERSIONS / "1.textures") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(folder / "altered.textures", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return folder / "altered.textures"


def manifest(**changes):
    return lambda members: members.update(
        {"manifest.json": json.dumps(json.loads(members["manifest.json"]) | changes)}
    )


def pixels(header):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"fortran_order": False} | header)
    return lambda members: members.update({"examples/0/pixels.npy": stream.getvalue()})


def test_a_saved_bank_opens_whole(tmp_path):
    keepsake().save(tmp_path / "bank.textures")
    assert_same(nt.TextureBank.load(tmp_path / "bank.textures"), keepsake())
    with zipfile.ZipFile(tmp_path / "bank.textures") as archive:
        version = json.loads(archive.read("manifest.json"))["version"]
    assert (VERSIONS / f"{version}.textures").exists(), "keep a file of each format version"


@pytest.mark.parametrize("path", sorted(VERSIONS.glob("*.textures")), ids=lambda path: path.stem)
def test_a_file_of_every_version_opens_whole(path):
    assert_same(nt.TextureBank.load(path), keepsake(int(path.stem)))


def test_a_bank_for_sharing_keeps_its_settings_and_loses_every_path_and_name(tmp_path):
    keepsake().for_sharing().save(tmp_path / "shared.textures")
    with zipfile.ZipFile(tmp_path / "shared.textures") as archive:
        text = archive.read("manifest.json").decode()
    assert "study" not in text
    assert "slide" not in text
    shared = nt.TextureBank.load(tmp_path / "shared.textures")
    assert shared.settings["classify"]["options"] == {"strictness": 0.7}
    assert (shared.painted, shared.hidden) == (keepsake().painted, {4})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (manifest(version=99), "newer napari-texture.*version 99"),
        (manifest(format="something else"), "not a texture bank"),
        (manifest(channels=5), "damaged.*do not match"),
        (manifest(examples=7), "damaged"),
        (manifest(settings=[1]), "damaged.*settings"),
        (manifest(channel_names=["one"]), "one name for each of 2"),
        (lambda members: members.pop("manifest.json"), "not a texture bank"),
        (lambda members: members.pop("examples/1/valid.npy"), "damaged"),
        (pixels({"descr": "|O", "shape": (1,)}), "damaged.*holds object"),
        (pixels({"descr": "<f8", "shape": (10**6, 10**6, 2)}), "damaged.*declares"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(tmp_path, change, message):
    with pytest.raises(nt.TextureError, match=message):
        nt.TextureBank.load(altered(tmp_path, change))


def test_a_file_that_would_unpack_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "huge.textures", "w") as archive:
        archive.writestr("examples/0/pixels.npy", b"")
        archive.infolist()[0].file_size = 3 * 2**30
    with pytest.raises(nt.TextureError, match="3,072 MiB, past the limit of 2,048 MiB"):
        nt.TextureBank.load(tmp_path / "huge.textures")


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "not a texture bank"), (b"\x89PNG", "not a texture bank"), (None, "No such file")],
)
def test_a_foreign_or_absent_file_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "x.textures").write_bytes(content)
    with pytest.raises(nt.TextureError, match=message):
        nt.TextureBank.load(tmp_path / "x.textures")


@given(st.floats(0.01, 0.99), st.integers(1, 255))
def test_a_truncated_or_corrupted_file_is_never_misread(tmp_path_factory, place, flip):
    data, path = (
        bytearray((VERSIONS / "1.textures").read_bytes()),
        tmp_path_factory.mktemp("cut") / "x.textures",
    )
    path.write_bytes(data[: int(place * len(data))])
    with pytest.raises(nt.TextureError, match="truncated"):
        nt.TextureBank.load(path)
    data[int(place * len(data))] ^= flip
    path.write_bytes(data)
    try:
        bank = nt.TextureBank.load(path)
    except nt.TextureError:
        return
    assert_same(bank, keepsake(1))


def test_a_failed_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    keepsake().save(tmp_path / "bank.textures")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(nt.TextureError, match="No space left"):
        keepsake().select(3).save(tmp_path / "bank.textures")
    assert [path.name for path in tmp_path.iterdir()] == ["bank.textures"]
    assert_same(nt.TextureBank.load(tmp_path / "bank.textures"), keepsake())
