"""Prints baseline JPEGs of many kinds from Pillow, each with the pixels that TensorFlow finds."""

import io
import itertools

import numpy as np
from images import decode, text
from PIL import Image

SIZES = [(1, 5), (2, 6), (8, 8), (15, 17), (16, 32), (33, 31), (50, 99)]
COLOURS = [("L", 0), ("RGB", 0), ("RGB", 1), ("RGB", 2)]
OPTIONS = [
    {"quality": 10},
    {"quality": 100},
    {"quality": 90, "optimize": True},
    {"quality": 75, "restart_marker_blocks": 1},
    {"quality": 95, "restart_marker_blocks": 5},
]


def cases() -> list:
    random = np.random.default_rng(1)
    found = []
    for size, (mode, subsampling), options in itertools.product(SIZES, COLOURS, OPTIONS):
        image = Image.fromarray(random.integers(0, 256, (*size, 3), np.uint8)).convert(mode)
        written = io.BytesIO()
        image.save(written, "JPEG", subsampling=subsampling, **options)
        file = text(written.getvalue())
        name = f"{size} {mode} {subsampling} {options}"
        found.append({"name": name, "file": file, **decode([(file, 0, "uint8")])[0]})
    return found
