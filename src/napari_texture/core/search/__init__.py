"""The one patch search: neighbourhoods as vectors, and their nearest neighbours, exact or approximate."""

from .approximate import SearchIndex
from .classes import PATCHES, ClassPatches, PatchSets, components, gather_all, painted_sites, sample_sites
from .exact import Match, as_columns, distances_from, least_of, nearest
from .patches import fitting, gather, sites_of, square

__all__ = [
    "PATCHES",
    "ClassPatches",
    "Match",
    "PatchSets",
    "SearchIndex",
    "as_columns",
    "components",
    "distances_from",
    "fitting",
    "gather",
    "gather_all",
    "least_of",
    "nearest",
    "painted_sites",
    "sample_sites",
    "sites_of",
    "square",
]
