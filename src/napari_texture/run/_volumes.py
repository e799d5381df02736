"""Whether a stack is labelled as a volume or slice by slice, and how that is said."""

from typing import Any

from ..bank import TextureBank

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
