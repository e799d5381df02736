"""The verbs by name. A verb's package is imported when the verb is first used."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from ..core.options import Method, Option, options_of, resolve


class Verb(NamedTuple):
    """A function of `package`, which exports its methods under the name `table`."""

    name: str
    package: str
    table: str = "METHODS"

    @property
    def function(self) -> Callable[..., Any]:
        return self._exported(self.name.replace("-", "_"))

    @property
    def methods(self) -> Mapping[str, type[Method]]:
        return self._exported(self.table)

    @property
    def options(self) -> Mapping[str, Option]:
        return options_of(self.function)

    def method(self, method: str | Method | None) -> Method:
        return resolve(method, self.methods, self.name)

    def _exported(self, name: str) -> Any:
        return getattr(import_module(f"napari_texture.{self.package}"), name)


VERBS = {
    verb.name: verb
    for verb in (
        Verb("segment", "segmentation"),
        Verb("classify", "classification"),
        Verb("synthesize", "synthesis"),
        Verb("inpaint", "synthesis", "INPAINTING_METHODS"),
        Verb("texture-by-numbers", "synthesis"),
    )
}
