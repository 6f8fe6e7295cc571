"""Packs a kit (the folder of files that workers need) as a wheel.

Every Beam runner can install a package on its workers.
"""

import base64
import hashlib
import secrets
import stat
import zipfile
from pathlib import Path

import shardline_slot


def write_wheel(kit: Path) -> Path:
    # The version is random, so that a worker cannot mistake an earlier job's package for this one.
    # It has no "+" because it goes into a URL, and 63 bits because some installers parse an int64.
    version = f"0.{secrets.randbits(63)}"
    about = f"shardline_kit-{version}.dist-info"
    files = {
        f"shardline_kit/{path.relative_to(kit)}": path.read_bytes()
        for path in sorted(kit.rglob("*"))
        if path.is_file()
    }
    files["shardline_slot.py"] = Path(shardline_slot.__file__).read_bytes()
    files[f"{about}/METADATA"] = (
        f"Metadata-Version: 2.1\nName: shardline-kit\nVersion: {version}\n".encode()
    )
    files[f"{about}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()

    path = kit.with_name(f"shardline_kit-{version}-py3-none-any.whl")
    with zipfile.ZipFile(path, "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            # Set the mode here: in an image built with the wheel, the worker's user cannot chmod.
            mode = 0o755 if name == "shardline_kit/runtime" else 0o644
            entry.external_attr = (stat.S_IFREG | mode) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return path


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
