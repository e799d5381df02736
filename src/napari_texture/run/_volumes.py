"""Whether a stack is labelled as a volume or slice by slice, and how that is said."""

from typing import Any, NamedTuple

from ..bank import TextureBank
from ..core.errors import TextureError

# With fewer slices than this, a filter across them sees little but their mirror images.
_LEAST_SLICES = 4


def against_volume(
    slices: int, method: Any = None, slice_smoothing: float = 0.0, bank: TextureBank | None = None
) -> str:
    """Why a volume is better labelled slice by slice when the user has not said which; empty if it is not."""
    if slices < _LEAST_SLICES:
        return f"it has only {slices} slice(s)"
    if slice_smoothing:
        return "slice smoothing was asked for"
    if method is not None and not method._knows_volumes:
        return f"the method {method.name!r} is two-dimensional"
    if bank is not None and not all(example.spacing for example in bank.examples):
        return "the bank has examples from single slices or pictures"
    return ""


class Stacking(NamedTuple):
    """The verbs' `spacing`, in millimetres, and words that finish "it is labelled". A lone plane has neither."""

    spacing: tuple[float, ...] | None = None
    how: str = ""


def stacking(
    name: str,
    slices: int,
    volume: bool | None,
    stated: tuple[float, ...] | None,
    width: float,
    *,
    is_series: bool,
    unknown: str,
    has_unit: bool = True,
    method: Any = None,
    slice_smoothing: float = 0.0,
    bank: TextureBank | None = None,
) -> Stacking:
    """What `volume` asks for or, with None, a volume wherever the voxel's size is `stated`.

    `width` is a pixel's, and `unknown` says why no size is stated.
    """
    if is_series:
        if volume:
            raise TextureError(f"{name} is no volume: its planes follow in time.")
        return Stacking(None, "frame by frame, as its planes follow in time")
    if volume is False:
        return Stacking(None, "slice by slice")
    if volume is None:
        if reason := unknown if stated is None else against_volume(slices, method, slice_smoothing, bank):
            return Stacking(None, f"slice by slice, as {reason}")
    elif method is not None and not method._knows_volumes:
        return Stacking(None, f"slice by slice, as the method {method.name!r} is two-dimensional")
    if stated is not None:
        unit, factor = ("", 1) if not has_unit else (" µm", 1000) if min(stated) < 0.01 else (" mm", 1)
        sizes = " × ".join(f"{step * factor:.4g}" for step in stated)
        return Stacking(stated, f"as a volume, with voxels of {sizes}{unit} along z, y and x")
    if bank is not None and (known := next((each.spacing for each in bank.examples if each.spacing), None)):
        return Stacking(known, f"as a volume, with the voxels of the bank, since {unknown}")
    return Stacking((width,) * 3, f"as a volume of cubic voxels, since {unknown}")
