"""The flags of `measure` for regions, frames and objects."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..core.errors import TextureError
from ..core.progress import Callback
from .console import say
from .options import flag

if TYPE_CHECKING:
    from ..analysis import Region
    from ..io import Raster
    from ..io.sizes import TrueSizes

_regions, _objects = (partial(flag, panel=title) for title in ("Regions and frames", "Objects"))

Regions = Annotated[list[str] | None, _regions("--regions PATH", "Polygons to measure one by one.")]
RegionField = Annotated[str | None, _regions("--region-field FIELD", "The attribute that names them.")]
PerFrame = Annotated[bool, _regions("--per-frame", "Measure each frame, or slice, of a stack by itself.")]
ObjectsOf = Annotated[
    str | None, _objects("--objects CLASS", "List the separate objects of a class, by its name or label.")
]
MinSize = Annotated[
    float, _objects("--min-size SIZE", "Their least area or volume, in the file's units.", min=0)
]
FillHoles = Annotated[bool, _objects("--fill-holes", "Give each whatever it encloses.")]
Split = Annotated[bool, _objects("--split", "Part those that touch.")]
ObjectsTo = Annotated[
    str | None,
    _objects(
        "--objects-to PATH",
        "Write them as labels, or as polygons (.geojson, .gpkg). For several files, * stands for each one's name.",
    ),
]


@dataclass(frozen=True)
class Parts:
    """What is measured one by one. `regions` gives each file of labels its files of shapes."""

    regions: Mapping[Path, Sequence[Path]]
    field: str | None
    per_frame: bool
    objects: str | None
    search: Mapping[str, Any]
    outputs: Mapping[Path, Path]

    @classmethod
    def of(
        cls,
        files: Sequence[Path],
        regions: Sequence[str],
        field: str | None,
        per_frame: bool,
        objects: str | None,
        search: Mapping[str, Any],
        objects_to: str | None,
        overwrite: bool,
    ) -> "Parts":
        from ..batch.inputs import expand_all, holds_shapes, pair
        from ..batch.names import split_name
        from ..batch.outputs import check_output
        from ..io.writing import POLYGON_WRITERS, RASTER_WRITERS

        if objects is None and (objects_to or any(search.values())):
            raise TextureError("Say which class's objects are meant, with --objects.")
        outputs = {f: Path(objects_to.replace("*", split_name(f)[0])) for f in files} if objects_to else {}
        if len(set(outputs.values())) < len(outputs):
            raise TextureError(
                f"--objects-to must give each of the {len(files)} files its own name, as in '*-objects.geojson'."
            )
        shapes = expand_all(regions, holds_shapes)
        for output in outputs.values():
            check_output(output, [*RASTER_WRITERS, *POLYGON_WRITERS], overwrite, [*files, *shapes])
        paired = defaultdict(list)
        # One file of regions serves every image, as the fields of a farm do each date's.
        for file, own in (
            [(each, shapes[0]) for each in files] if len(shapes) == 1 else pair(files, regions, holds_shapes)
        ):
            paired[file].append(own)
        if shapes and (without := [file for file in files if file not in paired]):
            raise TextureError(f"None of the files of regions belongs to {without[0]}.")
        return cls(dict(paired), field, per_frame, objects, search, outputs)

    def measure(
        self, file: Path, raster: "Raster", sizes: "TrueSizes", progress: Callback, **options: Any
    ) -> Any:
        """Measure a file. `options` are those of `analysis.measure`."""
        from .. import analysis
        from ..core.colors import default_color
        from ..io.writing import write_objects

        regions, common = self._regions(file, raster), {"progress": progress, **sizes.keywords}
        if self.objects is None and regions is None and not self.per_frame:
            return analysis.measure(raster.data, **options, **common)
        if self.objects is None:
            return analysis.measure_regions(
                raster.data, regions, per_frame=self.per_frame, **options, **common
            )
        if options["truth"] is not None:
            raise TextureError("Objects are not scored. Give --truth or --objects, not both.")
        value = class_value(self.objects, options["names"], file)
        given = {"name": options["names"].get(value), "regions": regions, "transform": raster.grid.transform}
        found = analysis.find_objects(
            raster.data, value, **given, **self.search, **common, pixel_width=sizes.pixel_width
        )
        if output := self.outputs.get(file):
            color = raster.class_colors.get(value) or default_color(value)
            write_objects(output, found.labels, found.table(), like=raster.grid, color=color, overwrite=True)
            say(f"Wrote {output}")
        return found

    def _regions(self, file: Path, raster: "Raster") -> "dict[str, Region] | None":
        from ..analysis import Region
        from ..io.classes import region_names
        from ..io.shapes import outside_image_error, overlaps, plane_of, read_features, settled, to_pixels

        polygons: dict[str, list[Any]] = defaultdict(list)
        for path in self.regions.get(file, ()):
            features, grid = settled(read_features(path), raster.grid), raster.grid
            # The parts of one feature share its attributes.
            wholes = {id(shape.fields): shape.fields for shape in features.shapes}
            table = {key: [fields.get(key) for fields in wholes.values()] for key in features.fields}
            names = dict(zip(wholes, region_names(table, self.field, len(wholes), path.name), strict=True))
            placed = [shape for shape in to_pixels(features, grid) if shape and shape.kind == "polygon"]
            if not any(shape.kind == "polygon" for shape in features.shapes):
                raise TextureError(f"{path} holds no polygon, and points and lines have no area.")
            if not any(overlaps(shape.rings[0], grid) for shape in placed):
                raise outside_image_error(features, raster.name)
            in_planes = any(any(plane_of(shape, grid)) for shape in placed)
            for shape in placed:
                polygons[names[id(shape.fields)]].append(
                    (shape.rings, plane_of(shape, grid) if in_planes else ())
                )
        return {name: Region.of_polygons(own, raster.grid.shape) for name, own in polygons.items()} or None


def class_value(text: str, names: Mapping[int, str], file: Path) -> int:
    """The label that a class's name, or its number, stands for."""
    values = {name: value for value, name in names.items()}
    if text not in values and not text.removeprefix("-").isdecimal():
        raise TextureError(
            f"{file} has no class {text!r}. Give a label, or one of: {', '.join(values) or 'none'}."
        )
    return values[text] if text in values else int(text)
