"""From a file's raster to the arguments of a layer, and from a layer to a file."""

from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.transforms import Affine

from .. import io
from ..core.errors import TextureError
from ..core.images import Stack, Window, as_array
from ..core.intensity import sample_pixels
from ..io.classes import without_classes
from ..io.raster import with_channel_names, without_channels
from ..io.rasters import as_label_raster
from ..io.rasters.samples import with_missing
from ..io.writing import POLYGON_WRITERS, write_objects
from .classes import colors_of, hidden_in, label_colormap, name_table, stored_names
from .geometry import Placement
from .sources import Source, on_file_grid

LayerData = tuple[Any, dict[str, Any], str]

# The side in pixels, and the planes, that contrast is set from. More is truer, and slower to open.
_SAMPLED_SIDE, _SAMPLED_PLANES = 1024, 3
# The share of pixels at each end that may saturate, so that a few outliers do not flatten the contrast.
_SATURATED = 0.002


def raster_layer(raster: io.Raster) -> LayerData:
    """An Image layer, or a Labels layer if the file names its classes."""
    source = Source.of(raster.grid)
    metadata: dict[str, Any] = {"source": source}
    placement, kind = source.placement, "image"
    if raster.channel_axis is not None and not raster.rgb:
        # napari lines layers up by their last axes, so the channels go first.
        placement, metadata["channel_axis"] = placement.with_channels(), 0
        levels = [np.moveaxis(level, raster.channel_axis, 0) for level in raster.levels]
    else:
        levels = list(raster.levels)
    if raster.channel_names:
        metadata["channel_names"] = raster.channel_names
    if raster.channel_axis is None and (raster.is_labels or raster.class_names or raster.class_colors):
        levels, kind = list(as_label_raster(raster).levels), "labels"
        metadata["names"] = dict(raster.class_names)
        look = {"colormap": label_colormap(raster.class_colors), "features": name_table(raster.class_names)}
    else:
        look = {"rgb": raster.rgb, "contrast_limits": _contrast_limits(raster)}
        if raster.inverted:
            look["colormap"] = "gray_r"
        if raster.rgb and raster.transparent and raster.data.dtype.kind == "u":
            alphas = [raster.alpha, *[None] * (len(levels) - 1)]
            levels, metadata["alpha"] = list(map(_with_alpha, levels, alphas)), True
    keywords = {"name": raster.name, "metadata": metadata, "multiscale": len(levels) > 1}
    return levels if len(levels) > 1 else levels[0], keywords | look | placement.keywords(), kind


def _contrast_limits(raster: io.Raster) -> tuple[float, float]:
    """From a sample of the valid pixels: napari's own would be spoilt by a nodata value such as -9999."""
    dtype = raster.data.dtype
    if raster.rgb and dtype == np.uint8:
        return 0, 255
    coarsest = raster.stored[-1]
    stack = Stack(
        coarsest, None if raster.channel_axis is None else raster.channel_axis % len(coarsest.shape)
    )
    planes = list(stack.planes())
    side = max(stack.shape[-2:]) if isinstance(coarsest, np.ndarray) else _SAMPLED_SIDE
    middle = [slice(max(n - side, 0) // 2, min((n + side) // 2, n)) for n in stack.shape[-2:]]
    chosen = {(2 * k + 1) * len(planes) // (2 * _SAMPLED_PLANES) for k in range(_SAMPLED_PLANES)}
    values = sample_pixels([stack.read(Window(planes[index].plane, *middle)) for index in chosen])
    for share in (_SATURATED, 0):
        if values.size and (limits := np.quantile(values, [share, 1 - share]))[0] < limits[1]:
            return float(limits[0]), float(limits[1])
    return float(values.min(initial=0)), float(values.max(initial=1))


def _with_alpha(colors: Any, alpha: Any = None) -> Any:
    """RGB with its file's opacity, or on disk and at coarser levels, with none where it is missing."""
    if not isinstance(colors, np.ndarray):
        return colors.map_blocks(_with_alpha, chunks=(*colors.chunks[:-1], (4,)), meta=colors._meta)
    missing = np.ma.getmaskarray(colors).any(axis=-1, keepdims=True)
    opacity = np.iinfo(colors.dtype).max if alpha is None else alpha[:][..., None]
    alpha = np.where(missing, 0, opacity).astype(colors.dtype)
    return np.ma.MaskedArray(
        np.concatenate([np.ma.getdata(colors), alpha], axis=-1), missing.repeat(4, axis=-1)
    )


def for_file(data: Any, placement: Placement, metadata: Mapping[str, Any]) -> tuple[Any, io.Grid, int | None]:
    """A layer's or a `LayerSpec`'s pixels as a writer takes them, with their grid and channel axis."""
    data, axis = as_array(data, "layer"), metadata.get("channel_axis")
    if axis is not None:
        placement = placement.along(without_channels(tuple(range(placement.ndim)), axis))
        if data.shape[axis] == 1:
            data, axis = data[(slice(None),) * axis + (0,)], None
    elif len(data.shape) > placement.ndim:
        data, axis = data[..., :3] if metadata.get("alpha") else data, -1
    grid, backwards = on_file_grid(
        without_channels(tuple(data.shape), axis), placement, metadata.get("source")
    )
    own = without_channels(tuple(range(len(data.shape))), axis)
    return np.flip(data, tuple(own[each] for each in backwards)) if backwards else data, grid, axis


def map_grid_of(layer: Layer) -> io.Grid | None:
    """The layer's grid on a map, unless it has none or the layer has been given another pixel size."""
    placement, data = Placement.of(layer), layer.data[0] if layer.multiscale else layer.data
    grid = for_file(data, placement, layer.metadata)[1]
    own, stated = placement.pixel_size(), grid.spacing[-2:]
    return grid if grid.is_map and np.allclose((own.height, own.width), stated, rtol=1e-6, atol=0) else None


def write_layer(path: str | Path, layer: Layer, *, overwrite: bool = False) -> None:
    """Write an Image layer, or a Labels layer as pixels or polygons, in the geometry of the file it came from.

    Parameters
    ----------
    path
        Its ending picks the format, as for `io.write_labels`, `io.write_polygons` and `io.write_image`.
    layer
        A result, strokes, or any other layer on an image that this plugin opened.
    overwrite
        Replace a file that is already there.
    """
    write_layer_data(path, layer.as_layer_data_tuple(), overwrite=overwrite)


def write_layer_data(path: str | Path, layer: LayerData, *, overwrite: bool) -> None:
    """`write_layer`, for a layer as napari hands it to a writer."""
    data, state, kind = layer
    placement = Placement.of(SimpleNamespace(**state | {"affine": Affine(affine_matrix=state["affine"])}))
    metadata = state["metadata"]
    data = data[0] if state.get("multiscale") else data
    if kind == "labels" and placement.axis_labels[0] == "channel" and "channel_axis" not in metadata:
        # napari's own new layer has a plane for each of the image's channels, and any of them may be painted.
        data, placement = data.max(axis=0), placement.along(range(1, placement.ndim))
    alpha = None
    if state.get("rgb") and data.shape[-1] == 4:
        alpha, metadata = data[..., 3], {**metadata, "alpha": True}
        if isinstance(data, np.ndarray):
            alpha = np.ma.getdata(alpha)
            data = with_missing(data.copy(), alpha[..., None] == 0)
    data, grid, channel_axis = for_file(data, placement, metadata)
    if kind == "image":
        like = with_channel_names(
            io.Raster((data,), grid, channel_axis, alpha=alpha), metadata.get("channel_names", ())
        )
        io.write_image(path, data, like=like, overwrite=overwrite)
        return
    if kind != "labels":
        raise TextureError(f"Only Image and Labels layers can be written, and {state['name']!r} is {kind}.")
    if "objects_of" in metadata:
        table = {str(name): column.tolist() for name, column in state["features"].items() if name != "index"}
        write_objects(
            path, data, table, like=grid, color=metadata["objects_of"]["color"], overwrite=overwrite
        )
        return
    names = stored_names(Labels(np.zeros((1, 1), int), features=state["features"], metadata=metadata))
    if "partial" in metadata:  # a result, and not the strokes that teach its background
        data, names = without_classes(data, names, hidden_in(metadata))
    # Finding the values of lazy labels would compute them twice.
    values = np.unique(data).tolist() if isinstance(data, np.ndarray) else range(256)
    colors = colors_of(state["colormap"], {*values, *names} - {0})
    write = io.write_polygons if Path(path).suffix.lower() in POLYGON_WRITERS else io.write_labels
    write(path, data, like=grid, names=names, colors=colors, overwrite=overwrite)


def write_maps(path: str | Path, maps: Mapping[str, Any], *, overwrite: bool) -> None:
    """Write `LayerSpec`s of one result as the bands of one file, by their names."""
    bands = [for_file(spec.data, spec.placement, spec.metadata) for spec in maps.values()]
    data, grid = np.stack([band for band, _, _ in bands], axis=-1), bands[0][1]
    like = with_channel_names(io.Raster((data,), grid, -1), list(maps))
    io.write_image(path, data, like=like, overwrite=overwrite)
