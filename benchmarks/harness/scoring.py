"""Labels against a truth, in per cent, over the pixels that the truth scores."""

import numpy as np

from .cases import UNSCORED


def accuracy(labels: np.ndarray, truth: np.ndarray) -> float:
    return 100 * float(np.mean(np.asarray(labels) == truth, where=truth != UNSCORED))


def mean_iou(labels: np.ndarray, truth: np.ndarray) -> float:
    """Intersection over union, averaged over the classes that the truth holds. 0, "none of these", is one."""
    scored = truth != UNSCORED
    found, wanted = np.asarray(labels)[scored], truth[scored]
    ratios = []
    for value, area in zip(*np.unique(wanted, return_counts=True), strict=True):
        claimed = wanted[found == value]
        hits = np.count_nonzero(claimed == value)
        ratios.append(hits / (area + len(claimed) - hits))
    return 100 * float(np.mean(ratios))
