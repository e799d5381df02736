"""Real worker processes, on loopback, give what threads give."""

import os
import signal
import socket
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import napari_texture as nt
from napari_texture import io
from napari_texture.batch import cluster as cluster_module
from napari_texture.tiling import _cluster
from napari_texture.tiling._graph import SHARED
from tests.maps import annotation, square, write_geojson

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
# Nothing here may depend on the machine's speed.
PATIENT = {
    "distributed.comm.timeouts.connect": "600s",
    "distributed.comm.timeouts.tcp": "600s",
    "distributed.scheduler.worker-ttl": None,
    # Every two seconds it would take the model from a worker that happens to be idle.
    "distributed.scheduler.active-memory-manager.start": False,
    # A worker's story would lose its beginning.
    "distributed.admin.low-level-log-length": None,
}


@pytest.fixture(scope="module")
def processes():
    with (
        dask.config.set(PATIENT),
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, memory_limit=0, **LOOPBACK
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def cluster(processes, monkeypatch):
    """With both its workers, though an earlier test killed one."""
    monkeypatch.setattr(cluster_module, "_PATIENCE", 600)
    processes.wait_for_workers(2, timeout=600)
    return processes


def test_the_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in cluster.workers.values())]
    sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}


def test_the_command_gives_the_same_labels_on_a_cluster(run, scene, cluster):
    for name in ("small", "smaller"):
        io.write_image(f"{name}.png", scene.image[: 300 // len(name), 32:96])
    io.write_image("noise.png", np.random.default_rng(0).integers(0, 255, (60, 64), np.uint8))
    write_geojson(Path("part.geojson"), [annotation([square(4, 6, 85)], "tissue")])
    line = "segment image.png small.png smaller.png noise.png -b bank.textures --tile 32"
    line += " --within part.geojson --probabilities -o"
    run(line, "threads")
    assert "Warning: noise.png" in run(line, "cluster", "--scheduler", cluster.scheduler_address).err
    for name in ("image", "small", "smaller"):
        for file in (f"{name}-labels.png", f"{name}-probability-2.tif"):
            assert Path("cluster", file).read_bytes() == Path("threads", file).read_bytes()


def test_a_masked_volume_of_sagittal_slices_is_the_same_on_a_cluster(run, scene, cluster):
    voxels = np.stack([np.roll(scene.image, 5 * n, 0) for n in range(6)], axis=-1)
    grid = io.Grid.of(voxels.shape, None, {"z": (1, "mm"), "y": (1, "mm"), "x": (4, "mm")})
    io.write_image("scan.nii", voxels, like=grid)
    io.write_labels("paint.nii", scene.strokes[..., None] * (np.arange(6) == 2), like=grid)
    inside = np.broadcast_to(np.arange(96)[:, None, None] >= 10, voxels.shape)
    io.write_labels("body.nii", inside, like=grid)
    line = "segment scan.nii --labels paint.nii --within body.nii --tile 32 -o"
    run(line, "threads.nii")
    run(line, "cluster.nii", "--scheduler", cluster.scheduler_address)
    labels = io.read_labels("cluster.nii").data
    np.testing.assert_array_equal(labels, io.read_labels("threads.nii").data)
    assert np.mean(labels == scene.truth[..., None] * inside) > 0.9


def test_the_model_reaches_each_worker_once(scene, cluster):
    bank = nt.TextureBank.load("bank.textures")
    stack = np.stack([scene.image] * 4)
    labels = nt.segment(da.from_array(stack, (1, 50, 70)), bank, tile=32).labels
    (model,) = (key for key in labels.dask.layers if key.startswith(SHARED))
    with Client(cluster) as client:
        io.stream_labels("labels.tif", labels)
        stories = client.run(lambda dask_worker: dask_worker.state.story(model))
    arrivals = [sum(event[1] == "put-in-memory" for event in story) for story in stories.values()]
    assert max(arrivals) == 1
    np.testing.assert_array_equal(io.read_labels("labels.tif").data, nt.segment(stack, bank, tile=32).labels)


def test_labels_are_the_same_when_a_worker_is_killed_part_way(scene, cluster):
    bank = nt.TextureBank.load("bank.textures")
    stack = np.stack([scene.image] * 3)
    labels = nt.segment(da.from_array(stack, (1, 50, 70)), bank, tile=32).labels
    with Client(cluster) as client:
        victims = [min(client.run(os.getpid).values())]

        def kill_once(fraction):
            if fraction > 0.2 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        io.stream_labels("labels.tif", labels, progress=kill_once)
    assert not victims
    np.testing.assert_array_equal(io.read_labels("labels.tif").data, nt.segment(stack, bank, tile=32).labels)


def test_a_worker_with_another_version_is_refused(run, cluster, monkeypatch):
    here = os.getpid()
    monkeypatch.setattr(cluster_module, "version", lambda name: "2.0" if os.getpid() == here else "1.0")
    refusal = run("segment image.png -b bank.textures --scheduler", cluster.scheduler_address, code=1).err
    assert "has napari-texture 1.0. Install version 2.0" in refusal


def test_a_cluster_without_workers_is_not_waited_for_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 0)
    monkeypatch.setattr(_cluster, "_ASK_EVERY", 0)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        Client(empty),
        pytest.raises(nt.TextureError, match="no workers"),
    ):
        io.stream_labels(tmp_path / "labels.tif", da.ones((9, 9), dtype=int))


def test_a_scheduler_that_does_not_answer_is_reported(run, monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert (
            "No scheduler answers"
            in run("segment image.png -b bank.textures --scheduler", address, code=1).err
        )
