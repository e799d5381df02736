"""The command `demo`."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from . import options as o
from .console import bar, note, say

if TYPE_CHECKING:
    import numpy as np

    from ..sample_data import Sample

# In pixels.
_MARGIN, _CAPTION, _FONT = 16, 34, 16
_PAPER, _INK = "#262930", "#f0f1f2"


def demo(
    sample: Annotated[Literal["mosaic", "tissue"], o.flag("--sample", "The sample to segment.")] = "mosaic",
    output: Annotated[
        Path | None, o.flag("--output -o FILE", "Write a PNG of the result here, and open no window.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Open napari on a sample, ready to segment. With no display, write a picture of the result."""
    if output is None and _can_open_window():
        from ..plugin.demo import run_demo

        run_demo(sample)
        return
    from .. import sample_data
    from ..batch.outputs import check_output
    from ..segmentation import segment

    output = output or _free_name()
    check_output(output, [".png"], overwrite)
    scene = sample_data.load(sample)
    with bar(f"Segmenting the {sample} sample") as report:
        labels = segment(scene.image, scene.bank(), channel_axis=scene.channel_axis, progress=report).labels
    _draw(scene, labels, output)
    say(f"Segmented the {sample} sample into {', '.join(scene.names.values())}, from a few strokes on each.")
    if scene.truth is not None:
        say(f"{(labels == scene.truth).mean():.1%} of its pixels are right.")
    say(f"Wrote a picture of the result to {output.resolve()}")


def _can_open_window() -> bool:
    no_server = sys.platform == "linux" and not (
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
    if no_server or os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "minimal"):
        note("There is no display to open napari on.")
        return False
    # Qt aborts its whole process when it cannot reach the display, so another process tries first.
    attempt = "from qtpy.QtWidgets import QApplication; QApplication([])"
    tried = subprocess.run([sys.executable, "-c", attempt], capture_output=True, text=True, check=False)
    if "QtBindingsNotFoundError" in tried.stderr:
        note('A window needs Qt, which is not installed. Install it with: pip install "napari-texture[all]"')
    elif tried.returncode:
        note(f"Qt cannot open a window here: {tried.stderr.strip().partition(os.linesep)[0]}")
    return tried.returncode == 0


def _free_name() -> Path:
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp())
    names = (folder / f"napari-texture-demo{f'-{n}' if n > 1 else ''}.png" for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _draw(scene: "Sample", labels: "np.ndarray", path: Path) -> None:
    """The strokes and the result side by side, above the classes' names."""
    import numpy as np
    from PIL import Image, ImageDraw, ImageFont

    from ..core.files import replacing
    from ..io.classes import Legend

    palette = Legend({}, {}).palette(256)
    rows, columns = labels.shape
    page = Image.new("RGB", (2 * columns + 3 * _MARGIN, rows + 2 * _CAPTION), _PAPER)
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(_FONT)
    for index, (title, overlay, cover) in enumerate(
        [("Strokes", scene.strokes, 0.85), ("Result", labels, 0.45)]
    ):
        opacity = cover * (overlay[..., None] > 0)
        mixed = np.atleast_3d(scene.image) * (1 - opacity) + palette[overlay] * opacity
        left = _MARGIN + index * (columns + _MARGIN)
        page.paste(Image.fromarray(mixed.astype(np.uint8)), (left, _CAPTION))
        pen.text((left, _MARGIN // 2), title, _INK, font)
    left, top = _MARGIN, rows + _CAPTION + _MARGIN // 2
    for value, name in scene.names.items():
        pen.rectangle((left, top + 2, left + _FONT, top + 2 + _FONT), tuple(palette[value].tolist()))
        pen.text((left + _FONT + 6, top), name, _INK, font)
        left += _FONT + round(pen.textlength(name, font)) + 2 * _MARGIN
    with replacing(path) as scratch:
        page.save(scratch, "PNG")
