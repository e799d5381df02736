"""The options that several commands take."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer


def argument(about: str) -> Any:
    return typer.Argument(help=about, show_default=False)


def flag(usage: str, about: str, panel: str | None = None, **more: Any) -> Any:
    """An option, from its `usage` as help shows it: "--bank -b FILE"."""
    spellings = [word for word in usage.split() if word.startswith("-")]
    value = usage.split()[len(spellings) :]
    return typer.Option(*spellings, help=about, metavar="".join(value) or None, rich_help_panel=panel, **more)


_examples, _method, _reading, _output, _running = (
    partial(flag, panel=title) for title in ("Examples", "Method", "Reading images", "Output", "Running")
)
_Texts = list[str] | None

Images = Annotated[
    list[str],
    argument("Files, folders or quoted globs. A DICOM series, an OME-Zarr or a scene's bands are one image."),
]

Banks = Annotated[
    list[Path] | None, _examples("--bank -b FILE", "A .textures file. Repeat it to join several.")
]
Labels = Annotated[
    _Texts, _examples("--labels PATH", "An image of labels, where 0 is unpainted, or of coloured strokes.")
]
Shapes = Annotated[
    _Texts,
    _examples("--shapes PATH", "Training shapes: GeoJSON, Shapefile, GeoPackage, ImageJ ROIs or CSV points."),
]
ClassField = Annotated[
    str | None, _examples("--class-field FIELD", "The shapes' attribute that holds the class.")
]
Examples = Annotated[
    _Texts,
    _examples(
        "--example CLASS=PATH",
        "An image, or a folder of them, that shows one class, by its name or label: grass=grass.png.",
    ),
]
Names = Annotated[_Texts, _examples("--name LABEL=NAME", "Name a class: 1=tumour.")]
TrainOn = Annotated[
    _Texts,
    _examples(
        "--train-on PATH", "The image that the labels or shapes were drawn on, if not the one being labelled."
    ),
]
Rescale = Annotated[
    bool | None,
    _examples(
        "--rescale/--no-rescale",
        "Whether to resample examples of another pixel size to the image's. Left out, that is only pointed out.",
    ),
]

MethodName = Annotated[str, _method("--method -m NAME", "See `napari-texture methods`.")]
MethodOptions = Annotated[_Texts, _method("--option -O NAME=VALUE", "An option of the method: order=8.")]
Seed = Annotated[int, _method("--seed N", "Another seed gives another picture.")]

Level = Annotated[int, _reading("--level N", "The level of a pyramid to work at; 0 is the finest.", min=0)]
Series = Annotated[
    int | None, _reading("--series N", "Which image, from 1, where a file or folder holds several.", min=1)
]
Stack = Annotated[
    bool, _reading("--stack", "Take each folder as one image, with a file for each slice or band.")
]
ChannelAxis = Annotated[
    int | None, _reading("--channel-axis N", "The axis of channels, for a file that does not say.")
]
Channels = Annotated[
    _Texts,
    _reading(
        "--channels LIST",
        "The channels to use, by name or by index from 0: DAPI,GFP or 0,2,5-9. Left out, all.",
    ),
]
Volume = Annotated[
    bool | None,
    _reading(
        "--volume/--slice-by-slice",
        "How to take a stack. Left out, it is a volume if its file gives a voxel size, and the command says which.",
    ),
]
Spacing = Annotated[
    str | None,
    _reading(
        "--spacing Z,Y,X", "The voxel size of a volume, in place of its file's: 5,0.7,0.7mm or 2,0.3,0.3um."
    ),
]
Within = Annotated[
    str | None,
    _reading(
        "--within PATH",
        "A mask or shapes outside which nothing is labelled; or a folder or quoted glob with one for each image.",
    ),
]
WithinLabel = Annotated[
    str | None, _reading("--within-label CLASS", "The one class of --within that counts, by name or label.")
]

OutputFile = Annotated[Path, _output("--output -o FILE", "The file to write.")]
Outputs = Annotated[
    str | None,
    _output(
        "--output -o PATH",
        "A folder for the results, or a file for one image's. Left out, each goes beside its image.",
    ),
]
Format = Annotated[
    str | None,
    _output(
        "--format ENDING",
        "tif, ome.tif, ome.zarr, nii.gz, nii, seg.nrrd, mha, png, geojson, gpkg or zip (ImageJ ROIs). "
        "Left out, whatever suits each image.",
    ),
]
Probabilities = Annotated[bool, _output("--probabilities", "Write each class's probability too.")]
Summary = Annotated[
    Path | None,
    _output("--summary FILE", "Write a .csv of the images, with those that most need a look first."),
]
Overwrite = Annotated[bool, _output("--overwrite", "Replace files that are there.")]

Threads = Annotated[int | None, _running("--threads N", "Left out, one for each core.", min=1)]
Scheduler = Annotated[str | None, _running("--scheduler ADDRESS", "Run on the dask cluster at this address.")]
