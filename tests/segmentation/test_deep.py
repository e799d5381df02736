"""The method "deep", with the real network, which the first run downloads."""

import json
import os
import pickle
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
from skimage.io import imread
from sklearn.linear_model import LogisticRegression

import napari_texture as nt
from napari_texture.segmentation.deep import download, model
from napari_texture.segmentation.deep.network import PretrainedNetwork
from napari_texture.segmentation.deep.opinion import TokenExpert
from tests.pictures import two_textures
from tests.segmentation.test_battery import *  # noqa: F403

REASON = 'needs the extra "deep": pip install "napari-texture[deep]"'
torch = pytest.importorskip("torch", reason=REASON)
transformers = pytest.importorskip("transformers", reason=REASON)

pytestmark = []
IMAGE, TRUTH, STROKES = two_textures()
BANK = nt.TextureBank.from_labels(IMAGE, STROKES)


@pytest.fixture
def method():
    """For the battery."""
    return "deep"


def tiny(kind, folder):
    """A small network with random weights, saved in a folder."""
    torch.manual_seed(0)
    config = {
        "vit": lambda: transformers.ViTConfig(
            hidden_size=16, num_hidden_layers=1, num_attention_heads=2, intermediate_size=16
        ),
        "resnet": lambda: transformers.ResNetConfig(embedding_size=8, hidden_sizes=[8] * 4, depths=[1] * 4),
        "text": lambda: transformers.BertConfig(
            vocab_size=9, hidden_size=12, num_hidden_layers=1, intermediate_size=8
        ),
    }[kind]()
    transformers.AutoModel.from_config(config).save_pretrained(
        folder, max_shard_size="20KB" if kind == "vit" else "1GB"
    )
    return nt.DeepSegmentation(model=folder)


def test_the_regression_is_scikit_learns():
    rng = np.random.default_rng(0)
    samples = [rng.normal(k / 2, 1, (size, 5)).astype(np.float32) for k, size in enumerate((40, 90, 20))]
    pool, classes = np.concatenate(samples), np.repeat(range(3), [40, 90, 20])
    scaled = pool / np.sqrt(pool.var(0).mean())
    expected = LogisticRegression(C=1 / (0.7 * 150), class_weight="balanced", tol=1e-8).fit(scaled, classes)
    logits = TokenExpert.learn(samples).logits(pool.T).T
    np.testing.assert_allclose(
        logits - logits.mean(1, keepdims=True), expected.decision_function(scaled), atol=5e-3
    )


def test_it_finds_glands_that_the_default_misses(shared):
    folder = shared / "cases" / "tissue" / "glas-testA_30"
    image, strokes, truth = (imread(folder / f"{name}.png") for name in ("image", "scribbles", "truth"))
    bank = nt.TextureBank.from_labels(image, strokes, channel_axis=-1)
    default, deep = (
        (nt.segment(image, bank, channel_axis=-1, method=each).labels != truth)[truth != 255].mean()
        for each in ("default", nt.DeepSegmentation(cell=16))
    )
    assert deep < 0.6 * default


def test_the_network_counts_for_more_where_it_predicts_the_paint_better(monkeypatch):
    shares, weigh, rng = [], model.network_share, np.random.default_rng(0)
    monkeypatch.setattr(model, "network_share", lambda *given: shares.append(weigh(*given)) or shares[-1])
    nt.segment(IMAGE, BANK, method="deep")
    monkeypatch.setattr(
        PretrainedNetwork,
        "tokens",
        lambda _, picture, cell: rng.normal(size=picture[:, ::cell, ::cell].shape),
    )
    nt.segment(IMAGE, BANK, method="deep")
    assert shares[0] > 0.45 > 0.3 > shares[1]


def test_a_cache_keeps_the_networks_features_between_strokes(monkeypatch):
    cache, other = nt.FeatureCache(), nt.TextureBank.from_labels(IMAGE[::-1] // 2, STROKES[::-1])
    nt.segment(IMAGE, BANK + other, method="deep", cache=cache)
    strokes = STROKES.copy()
    strokes[:4, :30] = 1
    bank = nt.TextureBank.from_labels(IMAGE, strokes) + other
    expected = nt.segment(IMAGE, bank, method="deep")
    monkeypatch.setattr(PretrainedNetwork, "tokens", None)
    np.testing.assert_array_equal(
        nt.segment(IMAGE, bank, method="deep", cache=cache).confidence, expected.confidence
    )


def test_tiles_that_were_sent_to_another_process_agree_with_the_whole():
    image, _, strokes = two_textures((96, 384))
    bank, method = nt.TextureBank.from_labels(image, strokes), nt.DeepSegmentation(cell=16)
    sent = pickle.dumps(nt.segment(da.from_array(image, 128), bank, method=method, tile=128).labels)
    assert len(sent) < 5e6  # the network stays behind
    assert (pickle.loads(sent).compute() == nt.segment(image, bank, method=method).labels).mean() > 0.98


def test_a_volume_is_labelled():
    volume, strokes = np.stack([IMAGE] * 3), np.stack([0 * STROKES, STROKES, 0 * STROKES])
    bank = nt.TextureBank.from_labels(volume, strokes, spacing=(4, 1, 1))
    assert (nt.segment(volume, bank, method="deep", spacing=(4, 1, 1)).labels == TRUTH).mean() > 0.9


@pytest.mark.parametrize("kind", ["vit", "resnet"])
def test_a_model_may_be_a_folder_and_a_useless_one_does_little_harm(kind, tmp_path):
    method = tiny(kind, tmp_path)
    assert method.download_size() == 0
    assert (nt.segment(IMAGE, BANK, method=method).labels == TRUTH).mean() > 0.9


def test_models_that_are_not_safe_or_not_for_images_are_refused(tmp_path):
    with pytest.raises(nt.TextureError, match="not one for colour images"):
        nt.segment(IMAGE, BANK, method=tiny("text", tmp_path / "text"))
    with pytest.raises(nt.TextureError, match="neither a folder nor a name"):
        nt.segment(IMAGE, BANK, method=nt.DeepSegmentation(model=tmp_path / "absent"))
    folder = tmp_path / "own"
    method = tiny("resnet", folder)
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (folder / "config.json").write_text(
        json.dumps({"model_type": "own", "auto_map": {"AutoConfig": "own.A", "AutoModel": "own.B"}})
    )
    with pytest.raises(nt.TextureError, match="cannot be used"):
        nt.segment(IMAGE, BANK, method=method)
    assert not (tmp_path / "ran").exists()
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    with pytest.raises(nt.TextureError, match="Only safetensors"):
        nt.segment(IMAGE, BANK, method=method)


def test_the_first_download_says_its_size_and_reports_progress(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    method, told = nt.DeepSegmentation(), []
    assert 88e6 < method.download_size() < 89e6
    method.download(progress=lambda fraction: told.append((fraction, caplog.text)))
    assert (
        "(88 MB)" in told[0][1] and told[-1][0] == 1 and any(0.05 < fraction < 0.95 for fraction, _ in told)
    )
    monkeypatch.setattr(download, "_size", None)
    assert method.download_size() == 0


def test_offline_it_says_what_to_do_and_the_default_never_imports_torch(tmp_path):
    script = """
import sys, numpy as np, napari_texture as nt
image = np.random.default_rng(0).random((32, 32))
bank = nt.TextureBank.from_labels(image, 1 + (image > 0.5))
nt.segment(image, bank)
assert "torch" not in sys.modules
nt.segment(image, bank, method="deep")
"""
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=offline, capture_output=True, text=True, check=False
    )
    assert "Connect to the internet once" in done.stderr.splitlines()[-1]
