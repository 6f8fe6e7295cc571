"""The workloads as a TFDS user would write them for Beam, on two processes.

tfds_beam_peer.py WORKLOAD INPUT DATA_DIR    prints the seconds, without imports
"""

import gzip
import json
import sys
import time
from pathlib import Path

STARTED = time.perf_counter()

# ruff: noqa: E402
import apache_beam as beam
import numpy as np
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from offline_tfds import tfds

# The builders below reuse the names of those in tfds_peer, so those must not be registered.
with tfds.core.registered.skip_registration():
    import tfds_peer

IMPORTS = time.perf_counter() - STARTED
PART = 5000


def fashion_part(folder: Path, prefix: str, start: int):
    def read(name: str, header: int):
        return np.frombuffer(gzip.decompress((folder / name).read_bytes()), np.uint8, offset=header)

    images = read(f"{prefix}-images-idx3-ubyte.gz", 16).reshape(-1, 28, 28, 1)
    labels = read(f"{prefix}-labels-idx1-ubyte.gz", 8)
    for index in range(start, start + PART):
        yield index, {"image": images[index], "label": labels[index]}


def images_in(folder: Path):
    for path in sorted(folder.glob("*.jpg")):
        yield path.name, {"image": path, "label": folder.name}


class FashionMnist(tfds_peer.Workload):
    FEATURES = {
        "image": tfds.features.Image(shape=(28, 28, 1)),
        "label": tfds.features.ClassLabel(num_classes=10),
    }

    def _split_generators(self, dl_manager):
        return {
            "train": self._generate_examples("train", 60_000),
            "test": self._generate_examples("t10k", 10_000),
        }

    def _generate_examples(self, prefix, count):
        parts = [(self.folder, prefix, start) for start in range(0, count, PART)]
        return beam.Create(parts) | beam.FlatMapTuple(fashion_part)


class Text(tfds_peer.Text):
    def _generate_examples(self):
        lines = beam.io.ReadFromText(f"{self.folder}/*.jsonl")
        return lines | beam.Map(json.loads) | beam.Map(lambda document: (document["id"], document))


class Images(tfds_peer.Images):
    def _generate_examples(self):
        folders = beam.Create(sorted(self.folder.iterdir()))
        return folders | beam.FlatMap(images_in)


if __name__ == "__main__":
    workload, folder, data_dir = sys.argv[1:]
    config = tfds.download.DownloadConfig(
        try_download_gcs=False,
        # Beam's default runner would fetch a program from the network.
        beam_runner=FnApiRunner(),
        beam_options=PipelineOptions(
            ["--direct_running_mode=multi_processing", "--direct_num_workers=2"]
        ),
    )
    builder = {"fashion": FashionMnist, "text": Text, "images": Images}[workload]
    started = time.perf_counter()
    builder(Path(folder), data_dir=data_dir).download_and_prepare(download_config=config)
    # The two worker processes repeat the imports in parallel, so subtract that time once.
    print(json.dumps(time.perf_counter() - started - IMPORTS))
