"""The blends that an antialiased brush leaves round its strokes, which are no classes of their own."""

import numpy as np

# Pixels are 0xRRGGBB, or this where they are transparent.
CLEAR, WHITE = -1, 0xFFFFFF
# Pixels from a stroke's solid middle that its blends reach. Further would swallow a thin stroke beside it.
_REACH = 4
# A colour is solid if this share of it is surrounded by itself: thin strokes against chance patches in a blend.
_SOLID_SHARE = 0.05
# This share of the colours that are not solid lies at edges. With less they are a photograph's.
_EDGE_SHARE = 0.8
# A palette's indices are labels until this many are blends: QuPath and others draw thin borders as a class.
_PALETTE_BLENDS = 8
# A soft brush's blends reach further, but fewer than this share are darker than all their neighbours. Grain is.
_PIT_SHARE = 0.002
_RING = np.arange(9) != 4
_MOST_PEAKS = 1024  # solid colours that are compared, each with each
# Up to this, greys are label numbers, whatever their shapes: nobody paints in so dark a grey.
_DARKEST_PAINT = 32
# Blends leave some background. A picture with less is labelled throughout, and its specks are classes.
_LEAST_BACKGROUND = 0.2
# A thin stroke never reaches its full colour. It is of another's if it points the same way to this cosine.
_SAME_HUE = 0.98


def most_opaque(alpha: np.ndarray) -> np.ndarray:
    """Where a layer is at least half as opaque as its stroke gets, so that a translucent stroke counts too."""
    from scipy import ndimage

    if alpha.all() and np.median(alpha) >= alpha.max() / 2:
        return np.ones(alpha.shape, bool)
    if np.isin(alpha, (0, alpha.max())).all():
        return alpha != 0
    strokes, count = ndimage.label(alpha)
    peaks = np.array([np.inf, *ndimage.maximum(alpha, strokes, range(1, count + 1))])
    return alpha >= np.maximum(peaks / 2, float(alpha.max()) / 16)[strokes]


def hardened(codes: np.ndarray, background: int, *, is_palette: bool) -> np.ndarray | None:
    """The painting with each blended pixel given to its stroke or to the background. None if it has no blends."""
    from scipy import ndimage

    painted = codes != background
    if painted.mean() > 1 - _LEAST_BACKGROUND or not painted.any():
        return None
    present, places, sizes = np.unique(codes[painted], return_inverse=True, return_counts=True)
    is_grey = not np.ptp(_rgb(present), axis=-1).any()
    if len(present) < 2 or (
        is_grey and np.abs(_rgb(present) - _rgb(np.array(max(background, 0)))).max() <= _DARKEST_PAINT
    ):
        return None
    square = (*[1] * (codes.ndim - 2), 3, 3)
    inner = ndimage.maximum_filter(codes, square) == ndimage.minimum_filter(codes, square)
    solid = np.bincount(places, inner[painted]) >= _SOLID_SHARE * sizes
    # A thin line or a dot in a colour of its own touches no other paint, and a blend does.
    around = (
        ndimage.maximum_filter(np.where(painted, codes, -1), square),
        ndimage.minimum_filter(np.where(painted, codes, WHITE), square),
    )
    blend = ~solid & (np.bincount(places, (around[0] != around[1])[painted]) > sizes / 2)
    if blend.sum() < (_PALETTE_BLENDS if is_palette else 1 if background == CLEAR else 2):
        return None
    if background != CLEAR:
        # Faint ringing is a blend too, and so are the plateaus at a soft stroke's foot and top.
        strengths = _strength(present, background)
        blend |= strengths <= _DARKEST_PAINT
        peaks = np.flatnonzero(solid & ~blend)[:_MOST_PEAKS]
        alike = np.abs(_rgb(present[peaks, None]) - _rgb(present[peaks])).max(axis=-1) <= _DARKEST_PAINT // 4
        blend[peaks] = (alike & (sizes[peaks] > sizes[peaks, None])).any(axis=1)
    seeds = np.zeros(codes.shape, bool)
    seeds[painted] = ~blend[places] & (inner[painted] | ~solid[places])
    near = ndimage.maximum_filter(seeds | ~painted, (*square[:-2], 2 * _REACH + 1, 2 * _REACH + 1))
    pits = painted & (codes < ndimage.minimum_filter(codes, footprint=_RING.reshape(square)))
    is_smooth = pits.sum() <= _PIT_SHARE * painted.sum()
    if not is_smooth and near[painted][blend[places]].mean() < _EDGE_SHARE:
        return None
    sharp, colors = np.full_like(codes, background), present[~blend].tolist()
    for plane in np.ndindex(codes.shape[:-2]):
        _harden(codes[plane], seeds[plane], background, colors, sharp[plane])
    return sharp


def _harden(
    codes: np.ndarray, seeds: np.ndarray, background: int, colors: list[int], sharp: np.ndarray
) -> None:
    """Fill in `sharp` for one plane. The colours of thin strokes join `colors`."""
    from scipy import ndimage

    touching, left = np.ones((3, 3)), codes != background
    strokes = ndimage.label(left, touching)[0]
    for number, box in enumerate(ndimage.find_objects(strokes), 1):
        own = strokes[box] == number
        if (own & seeds[box]).any():
            distance, nearest = ndimage.distance_transform_edt(~(own & seeds[box]), return_indices=True)
            # What runs on far from any solid paint is a thin stroke that touches this one.
            beyond = ndimage.label(own & (distance > _REACH), touching)[0]
            slope = ndimage.binary_erosion(
                own & (distance > 0), touching, 3
            )  # unless it is a soft brush's flank
            far = own & (distance > 2 * _REACH) & ~ndimage.binary_dilation(slope, touching, 2 * _REACH)
            own &= ~np.isin(beyond, beyond[far])
            sharp[box][own] = _nearer(codes[box][own], codes[box][tuple(nearest[:, own])], background)
            left[box] &= ~own
    thin = ndimage.label(left, touching)[0]
    found = [(box, thin[box] == number) for number, box in enumerate(ndimage.find_objects(thin), 1)]
    strongest = [int(codes[box][own][_strength(codes[box][own], background).argmax()]) for box, own in found]
    order = np.argsort(-_strength(np.array(strongest, int), background), kind="stable")
    for (box, own), color in ((found[n], strongest[n]) for n in order):
        if background == CLEAR or _strength(np.array(color), background) > 2 * _DARKEST_PAINT:
            kept = _nearer(codes[box][own], np.array(color), background) != background
            sharp[box][own] = np.where(kept, _full_color(color, background, colors), background)


def _full_color(color: int, background: int, colors: list[int]) -> int:
    """The colour among `colors` that this is a paler form of. If there is none, it joins them."""
    origin = _rgb(np.array(0x808080 if background == CLEAR else background))
    own, others = _rgb(np.array(color)) - origin, _rgb(np.array(colors, int)) - origin
    lengths = np.linalg.norm(own), np.linalg.norm(others, axis=-1)
    alike = (
        (others @ own >= _SAME_HUE * lengths[0] * lengths[1])
        & (lengths[0] > lengths[1] * 2 / 3)
        & (lengths[0] <= lengths[1] * 1.1)
    )
    if not alike.any():
        colors.append(color)
        return color
    return colors[int(np.where(alike, np.abs(lengths[1] - lengths[0]), np.inf).argmin())]


def _nearer(codes: np.ndarray, strokes: np.ndarray, background: int) -> np.ndarray:
    """For each pixel, its stroke's colour or the background's, whichever it is more like."""
    if background == CLEAR:
        return np.broadcast_to(strokes, codes.shape)
    return np.where(
        np.linalg.norm(_rgb(codes) - _rgb(strokes), axis=-1) <= _strength(codes, background),
        strokes,
        background,
    )


def _strength(codes: np.ndarray, background: int) -> np.ndarray:
    return np.linalg.norm(_rgb(codes) - _rgb(np.array(max(background, 0))), axis=-1)


def _rgb(codes: np.ndarray) -> np.ndarray:
    return (codes[..., None] >> (16, 8, 0) & 255).astype(np.float32)
