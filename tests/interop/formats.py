"""Reads and writes ArrayRecord and Parquet files with Python's libraries."""

import hashlib

import grain
import pyarrow as pa
import pyarrow.parquet as pq
from array_record.python.array_record_data_source import ArrayRecordDataSource
from array_record.python.array_record_module import ArrayRecordReader, ArrayRecordWriter


def digests(records) -> list[str]:
    return [hashlib.md5(record).hexdigest() for record in records]


def read_array_records(paths: list[str]) -> list[dict]:
    """Each file in order, and backwards by number through each reader that can seek."""
    views = []
    for path in paths:
        reader = ArrayRecordReader(path)
        backwards = list(range(reader.num_records()))[::-1]
        source = ArrayRecordDataSource([path])
        by_grain = grain.MapDataset.source(grain.sources.ArrayRecordDataSource([path]))
        views.append(
            {
                "in_order": digests(reader.read() for _ in backwards),
                "reader": digests(reader.read(backwards) if backwards else [])[::-1],
                "source": digests(source[i] for i in backwards)[::-1],
                "grain": digests(by_grain[i] for i in backwards)[::-1],
            }
        )
    return views


def pick_array_records(path: str, numbers: list[int]) -> list[str]:
    source = ArrayRecordDataSource([path])
    return digests(source[number] for number in numbers)


def read_parquet(paths: list[str]) -> list[list[str]]:
    tables = [pq.read_table(path, page_checksum_verification=True) for path in paths]
    assert all(table.schema == pa.schema([("data", pa.binary())]) for table in tables)
    return [digests(table.column("data").to_pylist()) for table in tables]


def rewrite(source: str, targets: dict[str, str | dict]) -> None:
    """Writes an ArrayRecord file's records to each path: with its options, or with pyarrow's."""
    records = ArrayRecordReader(source).read_all()
    for path, options in targets.items():
        if isinstance(options, dict):
            pq.write_table(pa.table({"data": pa.array(records, pa.binary())}), path, **options)
            continue
        writer = ArrayRecordWriter(path, options)
        for record in records:
            writer.write(record)
        writer.close()


def follow_hints(hints: list[str]) -> list[list[int]]:
    """The feature "n" of each example, from each call that a build printed."""
    from offline_tfds import tfds

    found = []
    for hint in hints:
        examples = eval(hint, {"tfds": tfds})["train"]
        found.append(sorted(int(example["n"]) for example in examples))
    return found


def read_with_tfds(datasets: list[tuple[str, str]]) -> list[dict]:
    """Each directory's train split in a format, through each method that TFDS has for it."""
    from offline_tfds import STORED_ORDER, tfds

    def plain(example) -> dict:
        return {"n": int(example["n"]), "text": bytes(example["text"]).decode()}

    views = []
    for directory, file_format in datasets:
        builder = tfds.builder_from_directory(directory)
        view = {}
        if file_format != "tfrecord":
            source = builder.as_data_source(split="train", file_format=file_format)
            view["as_data_source"] = [plain(source[i]) for i in reversed(range(len(source)))][::-1]
        if file_format != "array_record":
            # Only this makes as_dataset turn to the files of an alternative format.
            builder.info.set_file_format(file_format, override=True, override_if_initialized=True)
            examples = builder.as_dataset(split="train", read_config=STORED_ORDER)
            view["as_dataset"] = [plain(example) for example in examples.as_numpy_iterator()]
        views.append(view)
    return views
