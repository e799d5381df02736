"""Show it a texture: segment, classify, synthesise and inpaint images by example.

The public interface is the names in ``__all__`` here, in `layers` and in `io`. They load on first use.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_EXPORTS = {
    "core.errors": ["TextureError", "UnfamiliarImageWarning"],
    "core.cache": ["FeatureCache"],
    "core.threads": ["use_threads"],
    "analysis": [
        *["ClassMeasures", "Confusion", "Measurement", "Objects", "RegionMeasurements", "Suggestion"],
        *["confusions", "find_objects", "measure", "measure_regions", "suggest", "thumbnail"],
    ],
    "bank": ["Example", "PixelSize", "TextureBank"],
    "classification": [
        "Classification",
        "LearnedClassification",
        "MRFClassification",
        "OutlierClassification",
        "StrongMRFClassification",
        "classify",
    ],
    "segmentation": [
        "AutoregressiveSegmentation",
        "DeepSegmentation",
        "HMMFSegmentation",
        "LearnedSegmentation",
        "MignotteSegmentation",
        "PatchSegmentation",
        "WaveletSegmentation",
        "Segmentation",
        "segment",
    ],
    "synthesis": [
        *["EfrosLeung", "HMMFSynthesis", "NonparametricMRF", "PatchOptimisation", "StrongMRF"],
        *["WaveletSynthesis", "inpaint", "synthesize", "texture_by_numbers"],
    ],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
_PACKAGES = ["io", "layers"]

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
