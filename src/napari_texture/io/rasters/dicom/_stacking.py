"""The array that a series' frames make, and where it lies in the patient."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.errors import TextureError
from ...grid import Grid
from ..volumes import FLIP_LPS
from ._frames import Frame

# Millimetres within which two slices are at the same place.
_SAME_PLACE = 1e-3
# How far a slice may lie from an even stack. Headers round positions, some to 0.1 mm, and a missing slice
# always puts one more than a fifth of the step away.
_ROUNDING, _SHARE_OF_STEP = 0.11, 0.2


class Layout(NamedTuple):
    """`frames` is an array over channels, time and depth, as far as the series has those."""

    frames: np.ndarray
    grid: Grid
    channel_names: list[str]


def arrange(frames: list[Frame], what: str) -> Layout:
    # A file that was copied twice is still one slice.
    unique = {(frame.identity, frame.moment, str(frame.position)): frame for frame in frames}
    frames = sorted(unique.values(), key=lambda frame: frame.moment)
    first, step = frames[0], None
    if first.position is not None:
        order, step = _by_position(frames, what)
    else:
        gaps = np.diff([np.nan if frame.location is None else frame.location for frame in frames])
        if not first.gap and gaps.size and np.ptp(gaps) < _SHARE_OF_STEP * np.abs(gaps).min():
            frames[0] = first = replace(first, gap=abs(float(gaps.mean())))
        is_deep = not first.interval and (first.gap or first.thickness)
        order = np.array(frames, object).reshape((1, -1) if is_deep else (-1, 1))
    order, names = _by_contrast(order)
    grid = grid_of(order[0, 0, 0], order.shape[1:], step, _interval(order[0, :, 0]))
    return Layout(order.squeeze(), grid, names)


def grid_of(first: Frame, counts: Sequence[int], step: np.ndarray | None, interval: float = 0) -> Grid:
    """The grid of `counts` frames in time and depth, each slice a `step` from the last."""
    (down, across), unit = first.spacing or (first.aspect, 1.0), "mm" if first.spacing else ""
    steps = {"t": (interval, "ms"), "z": (first.gap, "mm"), "y": (down, unit), "x": (across, unit)}
    patient = None
    if first.orientation is not None and first.position is not None and step is not None:
        patient = np.eye(4)
        patient[:3] = np.column_stack(
            [first.orientation[:3] * across, first.orientation[3:] * down, step, first.position]
        )
        patient, steps["z"] = FLIP_LPS @ patient, (float(np.linalg.norm(step)), "mm")
    leading = {axis: count for axis, count in zip("tz", counts, strict=True) if count > 1}
    return Grid.of((*leading.values(), *first.shape), (*leading, "y", "x"), steps, patient=patient)


def depths_of(frames: Sequence[Frame]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The frames' positions, and their indices in groups that lie at one depth, rising along their normal."""
    positions = np.array([frame.position for frame in frames])
    depths = positions @ frames[0].normal
    rising = np.argsort(depths, kind="stable")
    return positions, np.split(rising, np.flatnonzero(np.diff(depths[rising]) > _SAME_PLACE) + 1)


def is_even(positions: np.ndarray, indices: np.ndarray, step: np.ndarray) -> bool:
    """Whether the positions lie that many steps from the first."""
    misses = np.linalg.norm(positions - positions.reshape(-1, 3)[0] - indices[:, None] * step, axis=-1)
    return bool(misses.max() <= min(_ROUNDING, _SHARE_OF_STEP * float(np.linalg.norm(step))))


def _by_position(frames: list[Frame], what: str) -> tuple[np.ndarray, np.ndarray]:
    """The frames as (time, depth), and the step from one slice to the next."""
    positions, groups = depths_of(frames)
    if len(counts := {len(group) for group in groups}) > 1:
        raise TextureError(
            f"{what} has {min(counts)} images at some positions and {max(counts)} at others, so it is not one "
            "stack. Some files are missing, or the series holds several acquisitions."
        )
    indices = np.sort(groups, axis=1).T
    places, lone = positions[indices[0]], frames[0].normal * (frames[0].thickness or 1)
    step = (places[-1] - places[0]) / (len(places) - 1) if len(places) > 1 else lone
    if not is_even(positions[indices], np.arange(len(places)), step):
        gaps = np.linalg.norm(np.diff(places, axis=0), axis=1) if len(places) > 1 else np.zeros(1)
        raise TextureError(
            f"The slices of {what} are unevenly spaced, from {gaps.min():.4g} to {gaps.max():.4g} mm apart. "
            "A file may be missing. Put an evenly spaced run of them in a folder of its own."
        )
    return np.array(frames, object)[indices], step


def _by_contrast(order: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """(time, depth) as (channel, time, depth), with a channel for each echo or the like, and the channels' names."""
    kinds = [Counter(frame.contrast for frame in column) for column in order.T]
    if len(kinds[0]) == 1 or any(each != kinds[0] for each in kinds):  # then it is a setting that drifts
        return order[None], []
    order = np.array([sorted(column, key=lambda frame: frame.contrast) for column in order.T], object).T
    contrasts = sorted(kinds[0])
    if len(set(kinds[0].values())) > 1 or order[0, 0].photometric not in ("MONOCHROME1", "MONOCHROME2"):
        return order[None], []  # such as one unweighted volume before many directions of diffusion
    differing = [n for n, values in enumerate(zip(*contrasts, strict=True)) if len(set(values)) > 1]
    names = [" ".join(contrast[n][1] for n in differing) for contrast in contrasts]
    return order.reshape(len(contrasts), -1, order.shape[1]), names


def _interval(frames: np.ndarray) -> float:
    """The milliseconds between one slice's frames, or 0 if that is unknown or uneven."""
    for gaps in np.diff([frame.clocks for frame in frames], axis=0).T:
        if gaps.size and gaps.min() > 0:
            return float(gaps.mean()) if np.ptp(gaps) <= _SHARE_OF_STEP * gaps.mean() else 0
    return frames[0].interval
