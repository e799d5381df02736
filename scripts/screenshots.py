"""Takes the manual's screenshots in a real window: ``xvfb-run -a python scripts/screenshots.py``.

The map, the scan and the script are set up by the code on their own pages.
"""

import contextlib
import os
import re
import runpy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"
_WINDOW = (1240, 780)


def code_of(page: str, language: str = "python") -> list[str]:
    """The code blocks of a page of the manual."""
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S)


def run_blocks(blocks: list[str]) -> dict[str, Any]:
    """Run code as a file in the working folder, and return its variables."""
    Path("walkthrough.py").write_text("\n".join(blocks), encoding="utf-8")
    return runpy.run_path("walkthrough.py")


def _wait(widget: Any = None) -> None:
    """Let the window draw, and the widget finish."""
    from qtpy.QtWidgets import QApplication

    end = time.monotonic() + 1
    while time.monotonic() < end or (widget is not None and not widget.is_idle):
        QApplication.processEvents()
        time.sleep(0.01)


def _save(viewer: Any, name: str) -> None:
    _wait()
    viewer.reset_view()
    _wait()
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    # A palette makes the file a third of the size.
    picture.quantize(256, Image.Quantize.MEDIANCUT, kmeans=2).save(
        DOCS / "images" / f"{name}.png", optimize=True
    )
    viewer.layers.clear()


def _segmented(viewer: Any, name: str, then: Callable[[Any], object] = lambda widget: None) -> None:
    from napari_texture.plugin.labelling.segment import SegmentWidget

    widget = SegmentWidget.docked(viewer)
    _wait(widget)
    widget.run()
    _wait(widget)
    then(widget)
    _wait(widget)
    _save(viewer, name)
    viewer.window.remove_dock_widget(widget.native)
    widget.shared.paintings.clear()  # each picture is of a fresh start


def _from_the_front(widget: Any) -> None:
    """Hide the background, and roll the axes."""
    listing, viewer = widget.classes.listing, widget.viewer
    listing.edited.emit(listing.rows[0]._replace(hidden=True))
    viewer.layers[0].contrast_limits = (-160, 240)
    viewer.dims.order = (1, 0, 2)
    viewer.dims.set_current_step(1, viewer.dims.nsteps[1] * 9 // 16)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["NAPARI_TEXTURE_HOME"] = folder  # so that nobody's unsaved work is offered
        _take_all()


def _take_all() -> None:
    import napari

    viewer = napari.Viewer(show_welcome_screen=False)
    viewer.window.resize(*_WINDOW)
    viewer.open_sample("napari-texture", "mosaic")
    _segmented(viewer, "segment")
    viewer.open_sample("napari-texture", "tissue")
    _segmented(viewer, "tissue")
    run_blocks(code_of("walkthrough-map.md")[:1])
    for path in ("scene.tif", "training.geojson"):
        viewer.open(path, plugin="napari-texture")
    _segmented(viewer, "map")
    run_blocks(code_of("walkthrough-script.md")[:2])
    _save(viewer, "script")
    run_blocks(code_of("walkthrough-scan.md")[:1])
    for path in ("scan.nii.gz", "strokes.nii.gz"):
        viewer.open(path, plugin="napari-texture")
    _segmented(viewer, "scan", _from_the_front)
    viewer.close()


if __name__ == "__main__":
    main()
