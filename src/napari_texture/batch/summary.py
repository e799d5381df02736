"""Which results of a batch most need a look."""

from collections.abc import Iterable
from pathlib import Path

from ..analysis import Columns, write_csv
from .listener import ImageResult
from .receipts import PendingOutputs


def ranked(results: Iterable[ImageResult]) -> list[ImageResult]:
    """Failures first, then unfamiliar images from the strangest, then the others from the least confident."""

    def need(result: ImageResult) -> tuple[float, ...]:
        strangeness = result.unfamiliarity or 0
        doubt = 0 if result.confidence is None else 1 - result.confidence
        return result.error is not None, strangeness * is_unfamiliar(result), doubt, strangeness

    return sorted(results, key=need, reverse=True)


def is_unfamiliar(result: ImageResult) -> bool:
    """Whether the image drew an `UnfamiliarImageWarning`."""
    return (result.unfamiliarity or 0) >= 1


def summary_table(results: Iterable[ImageResult]) -> Columns:
    rows = ranked(results)
    return {
        "image": [str(each.source) for each in rows],
        "series": [each.series for each in rows],
        "status": [
            "failed" if each.error else "unfamiliar" if is_unfamiliar(each) else "done" for each in rows
        ],
        "unfamiliarity": [each.unfamiliarity and round(each.unfamiliarity, 3) for each in rows],
        "mean confidence": [each.confidence and round(each.confidence, 3) for each in rows],
        "labels": [str(each.outputs[0]) if each.outputs else "" for each in rows],
        "message": [str(each.error) if each.error else " ".join(each.warnings) for each in rows],
    }


def summary_file(path: Path) -> PendingOutputs:
    """An earlier summary that nobody has changed may be replaced, so that a command can be run again."""
    return PendingOutputs([path], "summary")


def write_summary(path: Path, results: Iterable[ImageResult], overwrite: bool) -> None:
    pending = summary_file(path)
    with pending.claimed(lambda: None):
        pending.start(overwrite)
        write_csv(pending.draft(path), summary_table(results))
        pending.finish(overwrite)
