"""Packs a kit as a wheel, since a package is what every Beam runner installs on its workers."""

import base64
import hashlib
import secrets
import stat
import zipfile
from pathlib import Path

import shardline_slot


def write_wheel(kit: Path) -> Path:
    # A worker that has an earlier job's package must not take it for this one. The name
    # becomes part of a URL, so it has no "+", and some installers read a number into 64 bits.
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
            # In an image that was built with the wheel, the worker's user may not change modes.
            mode = 0o755 if name == "shardline_kit/runtime" else 0o644
            entry.external_attr = (stat.S_IFREG | mode) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return path


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
