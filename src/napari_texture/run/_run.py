"""`Run`, and its JSON."""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from types import MappingProxyType
from typing import Any, get_type_hints

from ..core.errors import TextureError
from ..core.options import Option, option_named
from ._verbs import VERBS


@dataclass(frozen=True)
class Reading:
    """How an image is read. What else is said of its axes or channels belongs here too.

    `series` picks one of a file's images, counted from 1, and `spacing` replaces its voxel size, in millimetres.
    The others are keywords of the functions of `layers`. `volume` is True for "as a volume", False for "slice by
    slice", and None to choose.
    """

    channel_axis: int | None = None
    level: int = 0
    plane: tuple[int, ...] | None = None
    series: int | None = None
    volume: bool | None = None
    spacing: tuple[float, float, float] | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords for `layers` that differ from their defaults."""
        own = {k: v for k, v in vars(self).items() if k not in ("series", "spacing")}
        return {k: v for k, v in own.items() if v != getattr(Reading, k)}


@dataclass(frozen=True)
class Origin:
    """A layer or an image, by its name and by what opens it again: a file with its reader, or a plugin's sample."""

    name: str
    path: str | None = None
    reader: str | None = None
    sample: tuple[str, str] | None = None


@dataclass(frozen=True)
class Run:
    """What is asked of a verb. A new field reaches the JSON, and is checked there, by its type.

    Attributes
    ----------
    verb, method
        The method may be given by its name, and is kept as its dataclass of options.
    options
        Values for any of the options that the verb's signature declares.
    rescale
        Whether to resample examples of another pixel size. With None they are warned of.
    reading, images
        The image, or one for each channel. A batch leaves it open.
    region
        The part to work on: a start and a stop along each of the image's last axes.
    strokes, class_field, bank
        The examples: a layer of strokes, with the feature that holds its shapes' classes, and a bank's file.
    channels
        The channels to use, by index or name.
    within, within_label
        The mask outside which nothing is labelled, and the one label or class of it that counts, if not all do.
    """

    verb: str
    method: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    rescale: bool | None = None
    reading: Reading = field(default_factory=Reading)
    images: tuple[Origin, ...] = ()
    region: tuple[tuple[int, int], ...] | None = None
    strokes: Origin | None = None
    class_field: str | None = None
    bank: str | None = None
    channels: tuple[int | str, ...] | None = None
    within: Origin | None = None
    within_label: int | str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.verb, str) and self.verb in VERBS):
            raise TextureError(f"A run's verb is one of {', '.join(VERBS)}, not {self.verb!r}.")
        verb = VERBS[self.verb]
        checked = {
            k: option_named(k, verb.options.values(), self.verb).check(v) for k, v in self.options.items()
        }
        object.__setattr__(self, "method", verb.method(self.method))
        object.__setattr__(self, "options", MappingProxyType(checked))

    def __reduce__(self) -> tuple[Any, ...]:
        # A cluster is sent the run, and the read-only view of its options cannot be copied.
        return Run, tuple((vars(self) | {"options": dict(self.options)}).values())

    @property
    def keywords(self) -> dict[str, Any]:
        """The verb's keyword arguments, less those that depend on the image."""
        chosen = {} if self.channels is None else {"channels": self.channels}
        return {"method": self.method, **self.options, **chosen}

    @property
    def slices(self) -> tuple[slice, ...] | None:
        """The region, as `layers` takes it."""
        return None if self.region is None else tuple(slice(*span) for span in self.region)

    def with_options(self, **options: Any) -> "Run":
        return replace(self, options={**self.options, **options})

    def to_json(self) -> dict[str, Any]:
        """Plain values, for `json.dumps`."""
        own = {"method": self.method.name, "method_options": self.method, "options": dict(self.options)}
        return json.loads(json.dumps(vars(self) | own, default=asdict))

    @classmethod
    def from_json(cls, data: Any, note: Callable[[str], object]) -> "Run":
        """Read what any release's `to_json` wrote. Each unknown or bad setting is left out, with a `note`."""
        if not (isinstance(data, dict) and "verb" in data):
            raise TextureError("The settings do not describe a run: they name no verb.")
        rest = dict(data)
        options, own, reading = (rest.pop(key, {}) for key in ("options", "method_options", "reading"))
        run = _updated(cls(rest.pop("verb")), rest, _with_field, note)
        # The options of a method that was left out would mean something else to the default.
        own = own if rest.get("method", run.method.name) == run.method.name else {}
        own = _updated({}, own, partial(_with_option, run.method.options(), "the method"), note)
        options = _updated(
            {}, options, partial(_with_option, VERBS[run.verb].options.values(), run.verb), note
        )
        reading = _updated(Reading(), reading, _with_field, note)
        return replace(run, method=replace(run.method, **own), options=options, reading=reading)


def _updated(
    value: Any, settings: Any, put: Callable[[Any, str, Any], Any], note: Callable[[str], object]
) -> Any:
    """`value` with each of the `settings` that `put` takes."""
    if not isinstance(settings, dict):
        note(f"The settings {settings!r:.60} are left out: they have no names.")
        return value
    for name, setting in settings.items():
        try:
            value = put(value, name, setting)
        except TextureError as error:
            note(f"The setting {name!r} is left out: {error}")
    return value


def _with_option(
    known: Collection[Option], owner: str, values: dict[str, Any], name: str, setting: Any
) -> Any:
    return values | {name: option_named(name, known, owner).check(setting)}


def _with_field(value: Any, name: str, setting: Any) -> Any:
    """A dataclass with one field set from JSON, which must have the field's type."""
    from pydantic import TypeAdapter, ValidationError  # slow to import

    if (hint := get_type_hints(type(value)).get(name)) is None:
        raise TextureError("this release does not know it.")
    try:
        return replace(value, **{name: TypeAdapter(hint).validate_json(json.dumps(setting), strict=True)})
    except ValidationError as error:
        raise TextureError(f"{error.errors()[0]['msg']}, not {setting!r:.60}.") from None
