"""The name that version 0.1.0 gave a job, so that the results that it wrote still count as done.

That was a digest of some values' ``repr``, which this spells out. None of it may change.
"""

import hashlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..bank import TextureBank
from ..io import Raster
from ..run import VERBS, Reading, Run
from .receipts import digest

_GRID = "shape axes spacing units offset transform control_points crs nodata patient space to_full"
_OPTIONS = {
    "segment": {"smoothness": "auto", "slice_smoothing": 0.0, "tile": "auto"},
    "classify": {"strictness": 0.5, "slice_smoothing": 0.0, "tile": "auto"},
}
_METHODS = {
    "LearnedSegmentation": "",
    "PatchSegmentation": "size order sweeps patches exact",
    "WaveletSegmentation": "levels refined size lowpass phase order sweeps patches exact",
    "MignotteSegmentation": "levels size sweeps patches exact",
    "AutoregressiveSegmentation": "size causal criterion blocks order sweeps",
    "HMMFSegmentation": "size steps adapt",
    "LearnedClassification": "finds",
    "MRFClassification": "order levels window density boundary_correction samples",
    "StrongMRFClassification": "order levels window density boundary_correction samples clique_size",
    "OutlierClassification": "size gamma alpha prior_radius exact",
}


class _Text(str):
    """Stands for a value whose ``repr`` it is."""

    __repr__ = str.__str__


def released_job(
    run: Run, with_maps: bool, bank: TextureBank, source: Path, stamp: str, raster: Raster
) -> str | None:
    """None if the run asks for something that 0.1.0 did not have."""
    kind, reading = type(run.method).__name__, run.reading
    settings = _METHODS.get(kind, "").split()
    later = [
        getattr(run.method, each.name) != each.default
        for each in fields(run.method)
        if each.name not in settings
    ]
    later += [
        value != VERBS[run.verb].options[name].default
        for name, value in run.options.items()
        if name not in _OPTIONS[run.verb]
    ]
    if (
        kind not in _METHODS
        or any(later)
        or (run.channels, run.within) != (None, None)
        or reading != Reading(reading.channel_axis, reading.level, series=reading.series)
    ):
        return None
    method = _call(kind, **{name: getattr(run.method, name) for name in settings})
    arguments = {"method": method} | {
        name: run.options.get(name, value) for name, value in _OPTIONS[run.verb].items()
    }
    recipe = _call("Recipe", verb=run.verb, arguments=arguments, rescale=run.rescale, with_maps=with_maps)
    reader = _call("Reader", level=reading.level, series=reading.series, channel_axis=reading.channel_axis)
    place = digest([np.asarray(getattr(raster.grid, name)).tolist() for name in _GRID.split()])
    return digest("0.1.0", (str(source), stamp, raster.name, place), _bank_digest(bank), recipe, reader)


def _call(name: str, **values: Any) -> _Text:
    return _Text(f"{name}({', '.join(f'{key}={value!r}' for key, value in values.items())})")


def _bank_digest(bank: TextureBank) -> str:
    content, places = hashlib.sha256(), []
    for each in bank.examples:
        for array in (each.pixels, each.valid, each.labels):
            content.update(np.ascontiguousarray(array).data)
        size = each.pixel_size
        stated = size and _call("PixelSize", height=size.height, width=size.width, unit=size.unit)
        places.append((each.pixels.shape, each.pixels.dtype.name, each.origin, each.source, stated))
    return digest(content.hexdigest(), places, dict(bank.names), dict(bank.colors))
