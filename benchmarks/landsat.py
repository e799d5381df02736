"""Land cover of a Landsat scene from its Shapefile: accuracy on polygons that were left out of training."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import rasterio

import napari_texture as nt
from napari_texture import io

from .common import CASES, print_table

FOLDER = CASES.parent / "formats" / "geotiff"
SCENE = FOLDER / "LE70220491999322EDC01_stack.gtif"
POLYGONS = FOLDER / "training_data.shp"
FOLDS = 5

Labeller = Callable[[io.TrainingShapes], np.ndarray]


def subset(shapes: io.TrainingShapes, chosen: np.ndarray) -> io.TrainingShapes:
    polygons, planes = tuple(compress(shapes.polygons, chosen)), tuple(compress(shapes.planes, chosen))
    return replace(shapes, polygons=polygons, planes=planes, values=tuple(compress(shapes.values, chosen)))


def through_a_file(shapes: io.TrainingShapes) -> np.ndarray:
    """Segment with the defaults, and return what rasterio reads from the written GeoTIFF."""
    scene, bank = shapes.raster, shapes.bank()
    labels = nt.segment(scene.data, bank, channel_axis=scene.channel_axis).labels
    with tempfile.TemporaryDirectory() as folder:
        io.write_labels(Path(folder, "classes.tif"), labels, like=scene, names=bank.names)
        with rasterio.open(Path(folder, "classes.tif")) as written, rasterio.open(SCENE) as source:
            if (written.transform, written.crs) != (source.transform, source.crs):
                raise SystemExit("The result does not have the scene's transform and CRS.")
            return written.read(1)


def by_spectrum(shapes: io.TrainingShapes) -> np.ndarray:
    """What a GIS does: a random forest on each pixel's bands."""
    from sklearn.ensemble import RandomForestClassifier

    bands, taught = np.moveaxis(shapes.raster.data, 0, -1), shapes.labels()
    forest = RandomForestClassifier(100, random_state=0).fit(bands[taught > 0], taught[taught > 0])
    return forest.predict(bands.reshape(taught.size, -1)).reshape(taught.shape)


def held_out(shapes: io.TrainingShapes, labeller: Labeller) -> np.ndarray:
    """Each polygon's pixels as a run that never saw it labels them. Each class is dealt evenly into the folds."""
    fold = np.empty(len(shapes.values), int)
    fold[np.argsort(shapes.values, kind="stable")] = np.arange(len(fold)) % FOLDS
    found = np.zeros(shapes.raster.grid.shape, int)
    for index in range(FOLDS):
        left_out = subset(shapes, fold == index).labels() > 0
        found[left_out] = labeller(subset(shapes, fold != index))[left_out]
    return found


def rows(shapes: io.TrainingShapes) -> Iterator[list[object]]:
    truth = shapes.labels()
    results = [held_out(shapes, labeller) for labeller in (through_a_file, by_spectrum)]
    groups = {name: [value] for value, name in shapes.names.items()} | {"all": list(shapes.names)}
    for name, values in groups.items():
        inside = np.isin(truth, values)
        right = (f"{100 * (found == truth)[inside].mean():.1f}" for found in results)
        yield [name, np.isin(shapes.values, values).sum(), inside.sum(), *right]


def main() -> None:
    if not SCENE.exists():
        raise SystemExit(f"This benchmark needs {SCENE}, and {POLYGONS.name} beside it.")
    shapes = io.read_shapes(POLYGONS, io.read_image(SCENE), class_field="class")
    print_table(
        f"Landsat 7, Chiapas: % of pixels right in polygons left out of training ({FOLDS} folds)",
        ["class", "polygons", "pixels", "segment", "forest on the bands"],
        rows(shapes),
    )


if __name__ == "__main__":
    main()
