"""A pydicom decoding plugin on imagecodecs, for the kinds of JPEG that scanners write and Pillow cannot read.

pydicom's usual plugin for them, pylibjpeg-libjpeg, is under the GPL.
"""

import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ....core.errors import TextureError, require

_JPEG = ("1.2.840.10008.1.2.4.51", "1.2.840.10008.1.2.4.57", "1.2.840.10008.1.2.4.70")  # 12-bit, and lossless
_JPEG_LS = ("1.2.840.10008.1.2.4.80", "1.2.840.10008.1.2.4.81")
_LABEL = "napari-texture"
_REGISTERING = threading.Lock()

# pydicom looks for this name and for `is_available` in a plugin's module.
DECODER_DEPENDENCIES = dict.fromkeys(_JPEG + _JPEG_LS, ("imagecodecs",))


def is_available(uid: str) -> bool:
    return uid in DECODER_DEPENDENCIES and find_spec("imagecodecs") is not None


def decode(source: bytes, runner: Any) -> bytes:
    import imagecodecs

    if runner.transfer_syntax in _JPEG_LS:
        samples = imagecodecs.jpegls_decode(source)
    else:
        # pydicom converts the colours itself, so they must come back as they are stored.
        colors = "RGB" if runner.photometric_interpretation == "RGB" else "YCbCr"
        space = None if runner.samples_per_pixel == 1 else colors
        samples = imagecodecs.jpeg8_decode(source, colorspace=space, outcolorspace=space)
    if runner.samples_per_pixel > 1:
        runner.set_option("planar_configuration", int(samples.shape[-1] != runner.samples_per_pixel))
    return samples.astype(f"<u{runner.bits_allocated // 8}").tobytes()


def check_decoder(syntax: str, path: Path) -> None:
    """Make sure that pydicom can decode this transfer syntax, or say what is missing."""
    pydicom = require("pydicom", "medical", "DICOM")
    refusal = f"The pixels of {path} are compressed as {pydicom.uid.UID(syntax).name}"
    try:
        decoder = pydicom.pixels.get_decoder(syntax)
    except NotImplementedError as error:
        raise TextureError(f"{refusal}, for which there is no decoder. Export them uncompressed.") from error
    with _REGISTERING:
        if is_available(syntax) and _LABEL not in decoder.available_plugins:
            decoder.add_plugin(_LABEL, (__name__, decode.__name__))
    if not decoder.is_available:
        raise TextureError(
            f'{refusal}, and its decoder is not installed. Install it with: pip install "napari-texture[medical]"'
        )
