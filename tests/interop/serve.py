"""Python's clients of a running server, and TFDS beside them."""

import contextlib
import io
import os
from unittest import mock
from urllib.request import urlopen

import numpy as np
import pyarrow as pa
from offline_tfds import tfds

from features import plain, splits_in


def build_notes(data_dirs: dict) -> None:
    """TFDS's own build of a small dataset, in each file format."""
    kinds = tfds.features

    class Notes(tfds.core.GeneratorBasedBuilder):
        VERSION = tfds.core.Version("1.0.0")

        def _info(self):
            features = {
                "id": np.int64,
                "text": kinds.Text(),
                "image": kinds.Image(shape=(None, None, 3)),
                "matrix": kinds.Tensor(shape=(None, 2), dtype=np.float32),
                "marks": kinds.Sequence(
                    {"kind": kinds.ClassLabel(names=["a", "b"]), "on": np.bool_}
                ),
            }
            return tfds.core.DatasetInfo(builder=self, features=kinds.FeaturesDict(features))

        def _split_generators(self, dl_manager):
            return {"train": self._generate_examples(40), "test": self._generate_examples(7)}

        def _generate_examples(self, count):
            random = np.random.default_rng(count)
            for n in range(count):
                example = {
                    "id": 2**60 + n,
                    "text": "東京 " * n,
                    "image": random.integers(256, size=(1 + n % 3, 2 + n % 2, 3), dtype=np.uint8),
                    "matrix": random.random((n % 4, 2), dtype=np.float32),
                    "marks": [{"kind": i % 2, "on": i > 0} for i in range(n % 3)],
                }
                yield n, example

    for file_format, data_dir in data_dirs.items():
        config = tfds.download.DownloadConfig(num_shards=3)
        builder = Notes(data_dir=data_dir, file_format=file_format)
        builder.download_and_prepare(download_config=config)


def both_views(cases: list) -> list:
    """Each split of each dataset as TFDS reads its directory, and as pyarrow reads its stream."""

    def served(url: str) -> list:
        with urlopen(url) as response:
            table = pa.ipc.open_stream(response).read_all()
        table.validate(full=True)
        return plain(table.to_pylist())

    views = []
    for directory, stream in cases:
        own = splits_in(directory)
        streamed = {split: served(f"{stream}?format=arrow&split={split}") for split in own}
        views.append({"tfds": own, "pyarrow": streamed})
    return views


def outcomes(stream: str) -> dict:
    """How each usual way to read a stream ends: with "whole", or with the name of an error."""

    def in_pieces(response):
        while response.read(4096):
            pass

    ways = {
        "pyarrow": ("arrow", lambda response: pa.ipc.open_stream(response).read_all()),
        "read": ("jsonl", lambda response: response.read()),
        "pieces": ("csv", in_pieces),
        "lines": ("jsonl", list),
    }
    ends = {}
    for name, (form, read) in ways.items():
        try:
            with urlopen(f"{stream}&format={form}") as response:
                read(response)
            ends[name] = "whole"
        except OSError as error:
            ends[name] = type(error).__name__
    return ends


class Crash(Exception):
    pass


def run_recipes(runs: list) -> list:
    """Runs each block in its folder, and cuts it off at the checkpoint after its last `saves`."""
    results = []
    for run in runs:
        left = iter(range(run.get("saves", 10**6)))

        def save(*args, left=left, real=np.savez, **named):
            if next(left, None) is None:
                raise Crash
            real(*args, **named)

        names, printed = {}, io.StringIO()
        with (
            contextlib.chdir(run["folder"]),
            contextlib.redirect_stdout(printed),
            contextlib.suppress(Crash),
            mock.patch.dict(os.environ, run.get("env", {})),
            mock.patch.object(np, "savez", save),
        ):
            exec(run["code"], names)
        state = plain({name: names.get(name) for name in ("weights", "used")})
        results.append({"printed": printed.getvalue(), **state})
    return results
