"""What TensorFlow and Pillow make of images. Files and samples travel as base64."""

import base64
import io

import numpy as np
import tensorflow as tf
from PIL import Image, ImageOps


def text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def pack(pixels: np.ndarray) -> dict:
    return {"shape": pixels.shape, "dtype": pixels.dtype.name, "data": text(pixels.tobytes())}


def decode(cases: list) -> list:
    """Each case is a file, channels and a dtype. A file that TensorFlow refuses gives None."""

    def one(file: str, channels: int, dtype: str) -> dict | None:
        data = base64.b64decode(file)
        try:
            if data.startswith(b"\xff"):
                return pack(
                    tf.io.decode_jpeg(data, channels, dct_method="INTEGER_ACCURATE").numpy()
                )
            return pack(tf.io.decode_image(data, channels, dtype, expand_animations=False).numpy())
        except tf.errors.InvalidArgumentError:
            return None

    return [one(*case) for case in cases]


def resize(cases: list) -> list:
    """Each case is pixels, a size and a method. The results are floats, and not clipped."""

    def one(image: dict, size: list, method: str) -> dict:
        pixels = np.frombuffer(base64.b64decode(image["data"]), image["dtype"])
        floats = pixels.reshape(image["shape"]).astype(np.float32)
        return pack(tf.image.resize(floats, size, method, antialias=True).numpy())

    return [one(*case) for case in cases]


def pillow_files() -> list:
    """Files of many kinds, each with the upright pixels that Pillow reads from it."""
    rgba = Image.fromarray(np.random.default_rng(1).integers(0, 256, (21, 35, 4), np.uint8))
    rgb = rgba.convert("RGB")
    animation = {"save_all": True, "append_images": [ImageOps.invert(rgb)]}
    cases = [
        *[("BMP", rgb.convert(mode), {}) for mode in ("1", "L", "P", "RGB", "RGBA")],
        ("GIF", rgb, {"interlace": False}),
        ("GIF", rgb, {"interlace": True}),
        ("GIF", rgb.quantize(7), {"transparency": 3}),
        ("GIF", rgb, animation),
        ("PNG", rgb, animation),
        ("WEBP", rgb, {**animation, "lossless": True}),
        *[("WEBP", image, {"lossless": exact}) for image in (rgb, rgba) for exact in (True, False)],
    ]
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[0x0112] = orientation
        options = {"exif": exif, "subsampling": 0, "lossless": True}
        cases += [(kind, rgb, options) for kind in ("JPEG", "PNG", "WEBP")]

    def one(kind: str, image: Image.Image, options: dict) -> dict:
        file = io.BytesIO()
        image.save(file, kind, **options)
        read = ImageOps.exif_transpose(Image.open(file))
        pixels = np.asarray(read.convert("RGBA" if read.has_transparency_data else "RGB"))
        name = f"{kind} {image.mode} {list(options)}"
        return {"name": name, "file": text(file.getvalue()), "pixels": pack(pixels)}

    return [one(*case) for case in cases]
