"""Units of length and time, however a format spells them."""

from typing import NamedTuple


class _Unit(NamedTuple):
    quantity: str
    size: float  # in metres or seconds
    names: tuple[str, ...]  # OME-Zarr's comes first


_UNITS = {
    "km": _Unit("length", 1e3, ("kilometer", "kilometre")),
    "m": _Unit("length", 1.0, ("meter", "metre")),
    "cm": _Unit("length", 1e-2, ("centimeter", "centimetre")),
    "mm": _Unit("length", 1e-3, ("millimeter", "millimetre")),
    "µm": _Unit("length", 1e-6, ("micrometer", "micrometre", "μm", "um", "micron", "\\u00b5m", "\\u03bcm")),
    "nm": _Unit("length", 1e-9, ("nanometer", "nanometre")),
    "Å": _Unit("length", 1e-10, ("angstrom", "ångström", "å", "\\u00c5", "\\u212b")),
    "pm": _Unit("length", 1e-12, ("picometer", "picometre")),
    "in": _Unit("length", 0.0254, ("inch", "inches")),
    "foot": _Unit("length", 0.3048, ("foot", "feet", "ft")),
    "US survey foot": _Unit("length", 1200 / 3937, ("foot",)),
    "d": _Unit("time", 86400.0, ("day",)),
    "h": _Unit("time", 3600.0, ("hour", "hr")),
    "min": _Unit("time", 60.0, ("minute",)),
    "s": _Unit("time", 1.0, ("second", "sec")),
    "ms": _Unit("time", 1e-3, ("millisecond", "msec")),
    "µs": _Unit("time", 1e-6, ("microsecond", "usec", "us", "μs", "\\u00b5s")),
    "ns": _Unit("time", 1e-9, ("nanosecond", "nsec")),
}
_NO_UNIT = ("pixel", "pixels", "px", "unknown", "none", "reference frame", "frame", "frames")
# A `PixelSize` compares only the usual metric lengths.
USUAL_UNITS = {"Å": "nm", "pm": "nm", "in": "mm"}


def unit_symbol(name: object) -> str:
    """The symbol of a unit. One without a symbol keeps its name, and "pixel" is no unit."""
    word = str(name).strip().lower()
    spelled = (symbol for symbol, unit in _UNITS.items() if {word, word.removesuffix("s")} & {*unit.names})
    return "" if word in _NO_UNIT else next(spelled, str(name).strip())


def unit_name(symbol: str) -> str | None:
    """A unit's name in OME-Zarr and in pint."""
    return _UNITS[symbol].names[0] if symbol in _UNITS else None


def unit_ratio(unit: str, other: str) -> float | None:
    """How many of `other` make one `unit`, if they measure the same thing."""
    if unit in _UNITS and other in _UNITS and _UNITS[unit].quantity == _UNITS[other].quantity:
        return _UNITS[unit].size / _UNITS[other].size
    return 1.0 if unit == other else None


def nearest_unit(unit: str, choices: tuple[str, ...]) -> tuple[str, float]:
    """For a format that has only `choices`: the one to write `unit` as, or "" if none will do, and the factor."""
    ratios = {choice: ratio for choice in choices if (ratio := unit_ratio(unit, choice))}
    return min(ratios.items(), key=lambda each: max(each[1], 1 / each[1]), default=("", 1.0))
