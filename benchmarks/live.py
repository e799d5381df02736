"""Live mode on one megapixel of RGB: from the end of a stroke to the updated result layer, in the widget.

Run it as ``xvfb-run -a python -m benchmarks.live``. With no display the widget runs without napari's window.
"""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from napari_texture import layers, sample_data

from .common import print_table, timed

STROKES = 12
HAS_DISPLAY = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def wait_until(condition: Callable[[], object]) -> None:
    from qtpy.QtWidgets import QApplication

    QApplication.processEvents()
    while not condition():
        time.sleep(0.002)
        QApplication.processEvents()


def open_widget() -> Any:
    """Segment, in Live mode, on the tissue sample mirrored out to 1024 × 1024."""
    if not HAS_DISPLAY:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    import napari

    from napari_texture.plugin.labelling.segment import SegmentWidget

    viewer = napari.Viewer() if HAS_DISPLAY else napari.components.ViewerModel()
    sample = sample_data.load("tissue")
    padding = [(0, 1024 - size) for size in sample.strokes.shape]
    viewer.add_image(np.pad(sample.image, [*padding, (0, 0)], "symmetric"))
    viewer.add_labels(np.pad(sample.strokes, padding)).brush_size = 12
    widget = SegmentWidget.docked(viewer) if HAS_DISPLAY else SegmentWidget(viewer)
    widget.live.value = True
    wait_until(lambda: widget.is_idle)
    return widget


def updates(widget: Any, seed: int) -> Iterator[tuple[float, float]]:
    """The seconds that each stroke takes to show, and that the same run takes from a script with no cache."""
    image, strokes = widget.teaching.image.layer, widget.teaching.strokes.layer
    for place in np.random.default_rng(seed).integers(40, 960, (STROKES, 2)):
        with strokes.block_history():
            for step in range(0, 40, 4):
                strokes.paint(place + step, int(widget.result.data[tuple(place)]))
        _, seconds = timed(wait_until, lambda: widget.is_up_to_date)
        wait_until(lambda: widget.is_idle)
        yield seconds, timed(lambda: layers.segment(image, layers.bank(image, strokes)))[1]


def main() -> None:
    widget, rows = open_widget(), {}
    if HAS_DISPLAY:
        rows["Live mode, with napari drawing the window"] = [live for live, _ in updates(widget, 0)]
    # Under Xvfb the processor does the graphics card's work too, on the cores that the job needs.
    widget.native.window().setUpdatesEnabled(False)
    live, uncached = map(list, zip(*updates(widget, 1), strict=True))
    rows |= {"Live mode, without drawing": live, "The same run from a script, with no cache": uncached}
    print_table(
        f"Updating 1024 × 1024 RGB after each of {STROKES} strokes (target: under 0.5 s)",
        ["", "median (s)", "slowest (s)"],
        [
            [name, f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"]
            for name, seconds in rows.items()
        ],
    )


if __name__ == "__main__":
    main()
