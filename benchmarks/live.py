"""Live mode on one megapixel of RGB: from the end of a stroke to the updated result layer, in the widget.

Run it as ``xvfb-run -a python -m benchmarks.live``. With no display the widget runs without napari's window.
"""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from qtpy.QtWidgets import QApplication

from napari_texture import layers, sample_data, segment

from .common import print_table

STROKES = 12
_HOME = tempfile.TemporaryDirectory()
WHOLE = "Stroke to labels, without drawing"
HAS_DISPLAY = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def wait_until(condition: Callable[[], object]) -> None:
    QApplication.processEvents()
    while not condition():
        time.sleep(0.002)
        QApplication.processEvents()


def open_widget() -> Any:
    """Segment, in Live mode, on the tissue sample mirrored out to 1024 × 1024."""
    if not HAS_DISPLAY:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["NAPARI_TEXTURE_HOME"] = _HOME.name  # or its strokes would be offered for recovery
    import napari

    from napari_texture.plugin.controls.jobs import BackgroundJob
    from napari_texture.plugin.labelling.segment import SegmentWidget

    viewer = napari.Viewer() if HAS_DISPLAY else napari.components.ViewerModel()
    sample = sample_data.load("tissue")
    padding = [(0, 1024 - size) for size in sample.strokes.shape]
    viewer.add_image(np.pad(sample.image, [*padding, (0, 0)], "symmetric"))
    viewer.add_labels(np.pad(sample.strokes, padding)).brush_size = 12
    widget = SegmentWidget.docked(viewer) if HAS_DISPLAY else SegmentWidget(viewer)
    widget.live.value = True
    wait_until(
        lambda: widget.is_idle and not any(isinstance(e, BackgroundJob) for e in threading.enumerate())
    )
    return widget


def updates(widget: Any, seed: int) -> Iterator[dict[str, np.ndarray]]:
    """For each stroke, the seconds that pass and the processor's seconds: in all, and in each step."""
    image, strokes = widget.teaching.image.layer, widget.teaching.strokes.layer
    for place in np.random.default_rng(seed).integers(40, 960, (STROKES, 2)):
        with strokes.block_history():
            for step in range(0, 40, 4):
                strokes.paint(place + step, int(widget.result.data[tuple(place)]))
            start, own = clocks(), time.thread_time()
        wait_until(lambda: widget.is_up_to_date)
        QApplication.processEvents()
        steps = {WHOLE: clocks() - start, "The window's thread": np.array([np.nan, time.thread_time() - own])}
        wait_until(lambda: widget.is_idle)
        start, bank = clocks(), layers.bank(image, strokes)
        steps["Reading the strokes"] = clocks() - start
        for name, cache in (("with", widget.shared.cache), ("without", None)):
            start = clocks()
            segment(image.data, bank, channel_axis=-1, cache=cache)
            steps[f"`segment` {name} the feature cache"] = clocks() - start
        yield steps


def clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def main() -> None:
    widget, rows = open_widget(), {}
    if HAS_DISPLAY:
        rows["Stroke to labels, with napari drawing"] = [each[WHOLE] for each in updates(widget, 0)]
    # Under Xvfb the processor does the graphics card's work too, on the cores that the job needs.
    widget.native.window().setUpdatesEnabled(False)
    strokes = list(updates(widget, 1))
    rows |= {name: [each[name] for each in strokes] for name in strokes[0]}
    print_table(
        f"Updating 1024 × 1024 RGB after each of {STROKES} strokes: medians (target: 0.15 s)",
        ["", "passes (s)", "processor (s)"],
        [
            [name, *("" if np.isnan(each) else f"{each:.3f}" for each in np.median(seconds, axis=0))]
            for name, seconds in rows.items()
        ],
    )


if __name__ == "__main__":
    main()
