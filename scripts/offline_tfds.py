"""TensorFlow Datasets without a network, for the interop suite and the benchmarks."""

import gzip
import hashlib
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import tensorflow as tf
import tensorflow_datasets as tfds

tfds.core.utils.gcs_utils._is_gcs_disabled = True
tfds.disable_progress_bar()

# By default, as_dataset interleaves the shards.
STORED_ORDER = tfds.ReadConfig(interleave_cycle_length=1, try_autocache=False)


def build_fashion_mnist(files: str, data_dir: str) -> tfds.core.DatasetBuilder:
    """Runs TFDS's own builder, with the files in a folder standing in for its downloads."""
    with tempfile.TemporaryDirectory() as scratch:

        def extract(url: str) -> str:
            name = url.rsplit("/", 1)[1]
            target = Path(scratch, name)
            with gzip.open(Path(files, name)) as packed, target.open("wb") as expanded:
                shutil.copyfileobj(packed, expanded)
            return str(target)

        def download_and_extract(_manager, urls: dict[str, str]) -> dict[str, str]:
            return {name: extract(url) for name, url in urls.items()}

        manager = tfds.download.DownloadManager
        with mock.patch.object(manager, "download_and_extract", download_and_extract):
            builder = tfds.builder("fashion_mnist", data_dir=data_dir)
            builder.download_and_prepare()
    return builder


def summarise(directory: str, decode: bool = False) -> dict:
    """Each split's shard lengths, and a digest of its examples in stored order.

    Two PNG encoders give different bytes for the same pixels, so `decode` digests the decoded
    values. Otherwise the records are digested, with their map entries sorted.
    """
    builder = tfds.builder_from_directory(directory)
    summary = {}
    for name, split in builder.info.splits.items():
        digest = hashlib.sha256()
        if decode:
            examples = builder.as_dataset(split=name, read_config=STORED_ORDER, batch_size=1000)
            for batch in examples.as_numpy_iterator():
                for feature in sorted(batch):
                    digest.update(batch[feature].tobytes())
        else:
            records = tf.data.TFRecordDataset([str(path) for path in split.filepaths])
            for batch in records.batch(256).as_numpy_iterator():
                for record in batch:
                    example = tf.train.Example.FromString(record)
                    digest.update(example.SerializeToString(deterministic=True))
        summary[name] = {"shards": list(split.shard_lengths), "digest": digest.hexdigest()}
    return summary
