"""Builds and reads datasets with real TFDS. Tests call these functions through python.ts."""

import base64
import hashlib
from pathlib import Path

import numpy as np
from offline_tfds import STORED_ORDER, build_fashion_mnist, summarise, tf, tfds
from tensorflow_datasets.core.utils import shard_utils

NUMERIC = "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32".split()


def describe(builder) -> dict:
    info = builder.info
    return {
        "name": info.full_name,
        "features": info.features.to_json(),
        "labels": info.features["label"].names,
        "supervised": list(info.supervised_keys),
        "splits": {name: list(split.shard_lengths) for name, split in info.splits.items()},
    }


def fashion_reference(files: str, data_dir: str) -> None:
    build_fashion_mnist(files, data_dir)


def fashion_views(data_dir: str) -> dict:
    """The dataset as TFDS's own class sees it, and as its files alone describe it."""
    directory = f"{data_dir}/fashion_mnist/3.0.1"
    loaded = {}
    for split in ("train", "test"):
        batches = tfds.load(
            "fashion_mnist",
            split=split,
            data_dir=data_dir,
            download=False,
            batch_size=1000,
            read_config=STORED_ORDER,
            as_supervised=True,
        )
        digest, count = hashlib.sha256(), 0
        for images, labels in batches.as_numpy_iterator():
            digest.update(images.tobytes() + labels.tobytes())
            count += len(labels)
        loaded[split] = {"count": count, "digest": digest.hexdigest()}
    from_files = describe(tfds.builder_from_directory(directory))
    return {"loaded": loaded, "read": summarise(directory, decode=True), **from_files}


def plain(value):
    if isinstance(value, dict):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list):
        return [plain(part) for part in value]
    if isinstance(value, bytes):
        return value.decode()
    # JavaScript's JSON.parse would round these.
    return str(value) if isinstance(value, int) and abs(value) >= 2**53 else value


def load(name: str, data_dir: str, split: str) -> list:
    examples = tfds.load(name, split=split, data_dir=data_dir, read_config=STORED_ORDER)
    return [plain(example) for example in examples.as_numpy_iterator()]


def label_names(directory: str, feature: str) -> list:
    return tfds.builder_from_directory(directory).info.features[feature].names


def metadata_of(directory: str) -> dict:
    return dict(tfds.builder_from_directory(directory).info.metadata.items())


def recompress(path: str, stem: str) -> list:
    """Copies a file's records into compressed files, and gives their feature "t"."""
    records = list(tf.data.TFRecordDataset(path).as_numpy_iterator())
    for compression in ("GZIP", "ZLIB"):
        with tf.io.TFRecordWriter(f"{stem}.{compression}", compression) as writer:
            for record in records:
                writer.write(record)
    spec = {"t": tf.io.FixedLenFeature([], tf.string)}
    return [tf.io.parse_single_example(r, spec)["t"].numpy().decode() for r in records]


def inspect(directory: str) -> dict:
    """The metadata, and the records with whether protobuf would write the same bytes."""
    builder = tfds.builder_from_directory(directory)
    split = builder.info.splits["train"]
    records = list(tf.data.TFRecordDataset([str(p) for p in split.filepaths]).as_numpy_iterator())
    canonical = [
        tf.train.Example.FromString(r).SerializeToString(deterministic=True) for r in records
    ]
    return {
        **describe(builder),
        "description": builder.info.description,
        "bytes": int(split.num_bytes),
        "records": [record.hex() for record in canonical],
        "canonical": canonical == records,
    }


def build_kinds(pairs: list, data_dir: str) -> None:
    """TFDS's own build of the dataset that kinds.test.ts declares."""
    kinds = tfds.features

    class Kinds(tfds.core.GeneratorBasedBuilder):
        VERSION = tfds.core.Version("1.0.0")
        BUILDER_CONFIGS = [tfds.core.BuilderConfig(name="first")]

        def _info(self):
            features = {
                "scalars": {dtype: kinds.Scalar(np.dtype(dtype).type) for dtype in NUMERIC},
                "precise": kinds.Tensor(shape=(), dtype=np.float64, encoding="bytes"),
                "matrix": kinds.Tensor(shape=(None, 2), dtype=np.int32),
                "packed": kinds.Tensor(shape=(3,), dtype=np.uint16, encoding="bytes"),
                "words": kinds.Tensor(shape=(None,), dtype=np.str_),
                "text": kinds.Text(),
                "label": kinds.ClassLabel(names=["ä/b", "second one"]),
                "deep": {"a/b": kinds.ClassLabel(names=["x", "y"])},
                "image": kinds.Image(shape=(None, None, 3)),
            }
            return tfds.core.DatasetInfo(
                builder=self,
                description='Käse "and" 東京',
                features=kinds.FeaturesDict(features),
                supervised_keys=("text", "label"),
            )

        def _split_generators(self, dl_manager):
            return {"train": self._generate_examples()}

        def _generate_examples(self):
            for key, example in pairs:
                for dtype in ("int64", "uint64"):
                    example["scalars"][dtype] = int(example["scalars"][dtype])
                example["matrix"] = np.array(example["matrix"], np.int32).reshape(-1, 2)
                example["image"] = base64.b64decode(example["image"])
                yield key, example

    config = tfds.download.DownloadConfig(num_shards=4)
    Kinds(data_dir=data_dir).download_and_prepare(download_config=config)


def shard_rules(cases: list) -> list:
    answers = []
    for size, examples in cases:
        count = shard_utils.ShardConfig.calculate_number_shards(size, examples)
        answers.append(shard_utils.get_shard_boundaries(examples, count))
    return answers


def decode_images(paths: list, channels: int) -> list:
    def decode(path: str) -> dict:
        data = Path(path).read_bytes()
        if path.endswith(".png"):
            pixels = tf.io.decode_png(data, channels=channels).numpy()
        else:
            pixels = tf.io.decode_jpeg(data, channels, dct_method="INTEGER_ACCURATE").numpy()
        return {"shape": list(pixels.shape), "data": base64.b64encode(pixels.tobytes()).decode()}

    return [decode(path) for path in paths]
