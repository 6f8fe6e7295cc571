"""The workloads as a TFDS user would write them.

tfds_peer.py build WORKLOAD INPUT DATA_DIR    prints the seconds, without imports
tfds_peer.py summarise WORKLOAD DIRECTORY     prints a summary of the dataset's contents
tfds_peer.py read WORKLOAD DIRECTORY          prints the seconds and the totals of two ways to read
"""

import csv
import json
import sys
import time
from functools import partial
from operator import itemgetter
from pathlib import Path

import numpy as np
import tensorflow as tf
from offline_tfds import build_fashion_mnist, summarise, tfds


class Workload(tfds.core.GeneratorBasedBuilder):
    VERSION = tfds.core.Version("1.0.0")
    FEATURES: dict = {}

    def __init__(self, folder: Path, **options):
        self.folder = folder
        super().__init__(**options)

    def _info(self):
        features = tfds.features.FeaturesDict(self.FEATURES)
        return tfds.core.DatasetInfo(builder=self, features=features)

    def _split_generators(self, dl_manager):
        return {"train": self._generate_examples()}


class Rows(Workload):
    FEATURES = {
        "id": np.int64,
        "user": np.int64,
        "time": np.int64,
        "price": np.float32,
        "score": np.float32,
        "city": tfds.features.Text(),
        "note": tfds.features.Text(),
        "label": tfds.features.ClassLabel(names=["low", "middle", "high"]),
    }

    def _generate_examples(self):
        with open(self.folder / "rows.csv", newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                for name in ("id", "user", "time"):
                    row[name] = int(row[name])
                for name in ("price", "score"):
                    row[name] = float(row[name])
                yield row["id"], row


class Text(Workload):
    FEATURES = {"id": np.int64, "title": tfds.features.Text(), "text": tfds.features.Text()}

    def _generate_examples(self):
        for path in sorted(self.folder.glob("*.jsonl")):
            with open(path, encoding="utf-8") as file:
                for line in file:
                    document = json.loads(line)
                    yield document["id"], document


class Images(Workload):
    FEATURES = {
        "image": tfds.features.Image(),
        "label": tfds.features.ClassLabel(names=[f"class{i}" for i in range(10)]),
    }

    def _generate_examples(self):
        for path in sorted(self.folder.glob("*/*.jpg")):
            yield path.name, {"image": path, "label": path.parent.name}


def build(workload: str, folder: str, data_dir: str) -> float:
    started = time.perf_counter()
    if workload == "fashion":
        build_fashion_mnist(folder, data_dir)
    else:
        builder = {"rows": Rows, "text": Text, "images": Images}[workload]
        builder(Path(folder), data_dir=data_dir).download_and_prepare()
    return time.perf_counter() - started


def timed(batches, measure) -> dict:
    """Times one pass over a dataset. `measure` returns a number for each example of a batch."""
    started = time.perf_counter()
    count = total = 0
    for batch in batches().prefetch(tf.data.AUTOTUNE):
        numbers = measure(batch).numpy()
        count += len(numbers)
        total += int(numbers.sum(dtype=np.int64))
    return {"seconds": time.perf_counter() - started, "totals": [count, total]}


def read(workload: str, directory: str) -> dict:
    def resized(example):
        return {**example, "image": tf.image.resize(example["image"], (224, 224))}

    def decoded():
        examples = tfds.builder_from_directory(directory).as_dataset(split="train")
        if workload == "images":
            examples = examples.map(resized, num_parallel_calls=tf.data.AUTOTUNE)
        return examples.batch(256)

    def raw(readers):
        shards = sorted(str(path) for path in Path(directory).glob("*-train.tfrecord-*"))
        return tf.data.TFRecordDataset(shards, num_parallel_reads=readers).batch(256)

    column = "id" if workload in ("rows", "text") else "label"
    # Trigger TFDS's lazy imports, so that they are not timed.
    decoded()
    # Reading two shards at once is faster for large records, and much slower for small ones.
    records = [timed(partial(raw, readers), tf.strings.length) for readers in (None, 2)]
    batches = [timed(decoded, itemgetter(column)) for _ in range(2)]
    seconds = itemgetter("seconds")
    return {"batches": min(batches, key=seconds), "records": min(records, key=seconds)}


if __name__ == "__main__":
    command, workload, *paths = sys.argv[1:]
    if command == "build":
        # TFDS imports TensorFlow's operations on first use, which must not count as its time.
        tfds.features.Image().encode_example(np.zeros((1, 1, 3), np.uint8))
        result = build(workload, *paths)
    elif command == "read":
        result = read(workload, *paths)
    else:
        result = summarise(paths[0], decode=workload == "fashion")
    print(json.dumps(result))
