"""TFDS's answers about features."""

import io
import json
import math
from functools import partial

import numpy as np
from offline_tfds import STORED_ORDER, tf, tfds

kinds = tfds.features


def plain(value):
    """A decoded value as `cat` prints it."""
    if isinstance(value, dict):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, tf.data.Dataset | list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, tf.RaggedTensor):
        return [plain(value[row]) for row in range(value.nrows())]
    if isinstance(value, tf.Tensor):
        return plain(value.numpy())
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, complex):
        return {"re": plain(value.real), "im": plain(value.imag)}
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, int) and abs(value) >= 2**53:
        return str(value)
    return value.decode() if isinstance(value, bytes) else value


def element(value, dtype):
    if isinstance(value, dict):
        return complex(float(value["re"]), float(value["im"]))
    if dtype == np.object_:
        return value
    return int(value) if np.issubdtype(dtype, np.integer) else float(value)


def given(value, feature):
    """What TFDS takes for a value that came as JSON, with its sequences as lists of items."""
    if isinstance(feature, kinds.TranslationVariableLanguages):
        return value
    if isinstance(feature, kinds.Sequence):
        # A nullable value is a list of one or none to TFDS.
        items = value if isinstance(value, list) else [] if value is None else [value]
        return [given(item, feature.feature) for item in items]
    if isinstance(feature, kinds.FeaturesDict):
        return {name: given(value[name], field) for name, field in feature.items()}
    if value is None:
        return None
    dtype = feature.np_dtype
    if not feature.shape:
        return element(value, dtype)
    return np.array([element(one, dtype) for one in value["data"]], dtype).reshape(value["shape"])


def canonical(record: bytes) -> str:
    return tf.train.Example.FromString(record).SerializeToString(deterministic=True).hex()


def attempt(work):
    try:
        return work()
    except Exception as error:  # noqa: BLE001 - TFDS raises all kinds for what it cannot do.
        return {"failed": f"{type(error).__name__}: {error}"[:300]}


def read_as_source(feature, record: str) -> dict:
    feature.deserialize_example_np(bytes.fromhex(record))
    return {}


def judge_trees(cases: list) -> list:
    """For each tree: TFDS's own records, and what it reads from those and from ours."""
    answers = []
    for case in cases:
        feature = kinds.FeatureConnector.from_json(case["features"])

        def read(record: str, feature=feature):
            return attempt(lambda: plain(feature.deserialize_example(bytes.fromhex(record))))

        record = canonical(feature.serialize_example(given(case["example"], feature)))
        own = read(record)
        source = attempt(partial(read_as_source, feature, record))
        answers.append(
            {"record": record, "own": own, "ours": read(case["record"]), "source": source}
        )
    return answers


def decode_sounds(cases: list) -> list:
    return [
        plain(kinds.Audio(file_format="wav", shape=shape).encode_example(io.BytesIO(bytes(file))))
        for file, shape in cases
    ]


def meaning_of(directory: str) -> dict:
    """The metadata as TFDS understands it. A Scalar is a Tensor without dimensions."""
    info = tfds.builder_from_directory(directory).info
    text = json.dumps(info.features.to_json()).replace("scalar.Scalar", "tensor_feature.Tensor")
    features = info.features
    return {
        "features": json.loads(text),
        "names": [
            one.names for one in (features["label"], features["mask"], features["objects"]["kind"])
        ],
        "name": info.full_name,
        "texts": [info.description, info.config_description, info.homepage],
        "notes": dict(info.as_proto.release_notes),
        "supervised": info.supervised_keys,
        "metadata": dict(info.metadata.items()),
        "shards": {name: list(split.shard_lengths) for name, split in info.splits.items()},
    }


def splits_in(directory: str) -> dict:
    builder = tfds.builder_from_directory(directory)

    def examples(split: str):
        if builder.info.file_format.value != "array_record":
            return builder.as_dataset(split=split, read_config=STORED_ORDER)
        # The decoder of as_data_source overflows on a uint64 of 2^63 or more.
        raw = tfds.decode.DeserializeMethod.RAW_BYTES
        records = builder.as_data_source(split=split, deserialize_method=raw)
        return map(builder.info.features.deserialize_example, records)

    return {split: [plain(one) for one in examples(split)] for split in builder.info.splits}


def meanings_of(directories: list) -> list:
    return [meaning_of(directory) for directory in directories]


def read_splits(directories: list) -> list:
    return [splits_in(directory) for directory in directories]


def about(data_dir: str) -> dict:
    pairs, info = tfds.load(
        "sample", split="train", data_dir=data_dir, as_supervised=True, with_info=True
    )
    rows = list(pairs.as_numpy_iterator())
    return {
        "license": info.redistribution_info.license,
        "citation": info.citation,
        "tags": list(info.config_tags),
        "first": plain(rows[0]),
        "order": [int(row[1]) for row in rows],
        "absent": min(int(row[2]) for row in rows),
    }
