"""Writes and reads tables with pyarrow.

To write the committed sample files again, run this in this folder:

    python -c 'import tables; tables.samples("../sources/samples")'
"""

import json
import math
import random
import struct
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

types = pa.types


def trimmed(iso: str) -> str:
    return iso.rstrip("0").rstrip(".") if "." in iso else iso


def tagged(cell: pa.Scalar, timestamps: str):
    """The value that Shardline should give, in the form of tests/support/tables.ts."""
    kind = cell.type
    if not cell.is_valid:
        return None
    if types.is_dictionary(kind):
        return tagged(cell.value, timestamps)
    if types.is_struct(kind):
        return {"fields": [[f.name, tagged(cell[i], timestamps)] for i, f in enumerate(kind)]}
    if isinstance(cell, pa.ListScalar):
        return [tagged(item, timestamps) for item in cell.values]
    if types.is_timestamp(kind) or types.is_date(kind):
        unit = "D" if types.is_date32(kind) else getattr(kind, "unit", "ms")
        moment = np.datetime64(cell.value, unit)
        if timestamps == "date":
            return f"date {moment.astype('datetime64[ms]').astype('int64')}"
        if types.is_date(kind):
            return f"text {moment.astype('datetime64[D]')}"
        return f"text {trimmed(str(moment))}{'Z' if kind.tz else ''}"
    if types.is_time(kind):
        return f"text {trimmed(str(np.datetime64(cell.value, kind.unit))[11:])}"
    if types.is_duration(kind):
        return f"bigint {cell.value}"
    value = cell.as_py()
    if isinstance(value, bool):
        return value
    if isinstance(value, bytes):
        return f"bytes {value.hex()}"
    if isinstance(value, Decimal):
        return f"text {value:f}"
    if isinstance(value, str | uuid.UUID):
        return f"text {value}"
    if types.is_int64(kind) or types.is_uint64(kind):
        return f"bigint {value}"
    return f"number {'nan' if math.isnan(value) else struct.pack('>d', value).hex()}"


def read(path: str, timestamps: str) -> list:
    if path.endswith(".parquet"):
        table = pq.read_table(path)
    else:
        opener = pa.ipc.open_stream if path.endswith(".arrows") else pa.ipc.open_file
        table = opener(path).read_all()
    columns = [[tagged(cell, timestamps) for cell in column] for column in table.columns]
    return [
        {"fields": list(zip(table.column_names, row, strict=True))}
        for row in zip(*columns, strict=True)
    ]


def read_all(paths: list[str], timestamps: str) -> list:
    return [read(path, timestamps) for path in paths]


def describe(path: str) -> dict:
    file = pq.ParquetFile(path)
    table = file.read()
    return {
        "types": [str(field.type) for field in table.schema],
        "rows": table.num_rows,
        "groups": file.num_row_groups,
    }


def longest_cell(path: str) -> list:
    cell = max(pq.read_table(path).column(0).to_pylist(), key=len)
    return [len(cell), int(np.frombuffer(cell, np.uint8).sum(dtype=np.int64))]


def kinds() -> dict:
    """For each column, its type and the values that it draws from."""
    text = ["", "a", "\ufeffmarked", "é😀 and more than twelve bytes", "long " * 40]
    blobs = [b"", b"\xff\x00", b"more than twelve bytes \x80"]
    point = pa.struct([("x", pa.int32()), ("__proto__", pa.list_(pa.string()))])
    points = [{"x": 1, "__proto__": ["a", None]}, {"x": None, "__proto__": []}, {"x": 3}]
    floats = [0.0, -0.0, 1.5, math.nan, math.inf, -math.inf]
    columns = {
        "bool": (pa.bool_(), [True, False]),
        "float16": (pa.float16(), [np.float16(x) for x in [*floats, 6e-8]]),
        "float32": (pa.float32(), [*floats, 0.1]),
        "float64": (pa.float64(), [*floats, 0.1]),
        "text": (pa.string(), text),
        "large_text": (pa.large_string(), text),
        "text_view": (pa.string_view(), text),
        "category": (pa.dictionary(pa.int8(), pa.string()), text),
        "json": (pa.json_(), ['{"n": 12345678901234567890}', "null"]),
        "uuid": (pa.uuid(), [bytes(range(16))]),
        "bytes": (pa.binary(), blobs),
        "large_bytes": (pa.large_binary(), blobs),
        "bytes_view": (pa.binary_view(), blobs),
        "fixed": (pa.binary(3), [b"abc", b"\0\0\xff"]),
        "decimal32": (pa.decimal32(5, 2), [Decimal("1.50"), Decimal("-0.01")]),
        "decimal64": (pa.decimal64(18, 0), [Decimal(10**18 - 1), Decimal(-1)]),
        "decimal128": (pa.decimal128(38, 10), [Decimal("-" + "9" * 28 + ".0000000001"), 0]),
        "decimal256": (pa.decimal256(70, 3), [Decimal("7" * 60 + ".250")]),
        "date32": (pa.date32(), [0, -1, 19754, -719162, 2932896]),
        "date64": (pa.date64(), [0, -86_400_000]),
        "time_s": (pa.time32("s"), [0, 10, 86_399]),
        "time_ms": (pa.time32("ms"), [0, 100, 86_399_999]),
        "time_ns": (pa.time64("ns"), [1, 86_399_999_999_999]),
        "stamp_s": (pa.timestamp("s"), [0, -1, 1_700_000_000]),
        "stamp_ms": (pa.timestamp("ms", "Asia/Tokyo"), [0, -1, 1_700_000_000_120]),
        "stamp_us": (pa.timestamp("us", "UTC"), [-1000, 1_700_000_000_123_000]),
        "fine_ns": (pa.timestamp("ns"), [-1, 1_700_000_000_123_456_789, 2**63 - 1]),
        "duration": (pa.duration("us"), [-5, 2**62]),
        "nothing": (pa.null(), [None]),
        "grid": (pa.list_(pa.list_(pa.int64())), [[], [[]], [None], [[1, None], [], [2] * 50]]),
        "large_list": (pa.large_list(pa.bool_()), [[], [True, None, False]]),
        "pair": (pa.list_(pa.float32(), 2), [[1, 2], [None, 0.5]]),
        "labels": (pa.list_(pa.dictionary(pa.int32(), pa.string())), [["x", None, "y"], []]),
        "__proto__": (point, points),
        "points": (pa.list_(point), [[], points, [None]]),
        "map": (pa.map_(pa.int64(), point), [[], [(2, points[0]), (1, None), (2, points[2])]]),
    }
    for bits in 8, 16, 32, 64:
        half = 2 ** (bits - 1)
        columns[f"int{bits}"] = (pa.type_for_alias(f"int{bits}"), [-half, half - 1, 0, -1])
        columns[f"uint{bits}"] = (pa.type_for_alias(f"uint{bits}"), [0, half, 2 * half - 1])
    return columns


def table_of_kinds(rows: int) -> pa.Table:
    draw = random.Random(1)

    def column(kind: pa.DataType, values: list) -> pa.Array:
        cells = draw.choices([*values, None], k=rows)
        if isinstance(kind, pa.BaseExtensionType):
            return pa.ExtensionArray.from_storage(kind, pa.array(cells, kind.storage_type))
        return pa.array(cells, kind)

    return pa.table({name: column(*kind) for name, kind in kinds().items()})


def write_arrow(path: Path, batches: list[pa.RecordBatch], **options) -> None:
    start = pa.ipc.new_stream if path.suffix == ".arrows" else pa.ipc.new_file
    with start(path, batches[0].schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        for batch in batches:
            writer.write_batch(batch)


def write_kinds(folder: str) -> None:
    """Every kind of column, in every way that pyarrow can store it."""
    table = table_of_kinds(120)
    small = {"row_group_size": 70, "data_page_size": 64, "write_batch_size": 7}
    encodings = {
        **dict.fromkeys(["int32", "int64", "uint32", "uint64"], "DELTA_BINARY_PACKED"),
        **dict.fromkeys(["float16", "float32", "float64", "date32"], "BYTE_STREAM_SPLIT"),
        **dict.fromkeys(["text", "fixed", "decimal128"], "DELTA_BYTE_ARRAY"),
        "bytes": "DELTA_LENGTH_BYTE_ARRAY",
        "bool": "RLE",
    }
    ways = {
        **{name: {"compression": name} for name in "none snappy gzip zstd brotli lz4".split()},
        "plain": {"use_dictionary": False, "write_page_checksum": True},
        "overflow": {"dictionary_pagesize_limit": 16},
        "encodings": {"use_dictionary": False, "column_encoding": encodings},
        "spark": {"use_deprecated_int96_timestamps": True, "store_decimal_as_integer": True},
        "old_lists": {"use_compliant_nested_type": False},
    }
    # pyarrow cannot read a null in place of a list of fixed size back from Parquet.
    stored = table.drop_columns("pair")
    for name, options in ways.items():
        for version in "1.0", "2.0":
            path = Path(folder, f"{name}-{version}.parquet")
            pq.write_table(stored, path, data_page_version=version, **small, **options)
    for compression in None, "lz4", "zstd":
        for suffix in "arrow", "arrows":
            path = Path(folder, f"{compression}.{suffix}")
            write_arrow(path, table.to_batches(50), compression=compression)


def write_large(folder: str, rows: int) -> None:
    """Files that take several tasks. Row `i` is `i`, `i % 5` copies of it, and a label."""
    table = pa.table(
        {
            "id": pa.array(range(rows), pa.int32()),
            "copies": pa.array([[i] * (i % 5) for i in range(rows)], pa.list_(pa.int32())),
            "label": [f"label {i // 1000}" for i in range(rows)],
        }
    )
    pq.write_table(table, Path(folder, "groups.parquet"), row_group_size=rows // 20)
    pq.write_table(table, Path(folder, "lz4.parquet"), row_group_size=rows // 3, compression="lz4")
    batches = table.to_batches(rows // 5)

    def encoded(batch: pa.RecordBatch, upto: int | None) -> pa.RecordBatch:
        labels = batch["label"].dictionary_encode()
        if upto:
            labels = table["label"].combine_chunks()[:upto].dictionary_encode()[-len(batch) :]
        return batch.set_column(2, "label", labels)

    growing = [encoded(batch, (i + 1) * len(batch)) for i, batch in enumerate(batches)]
    write_arrow(Path(folder, "replaced.arrows"), [encoded(batch, None) for batch in batches])
    write_arrow(Path(folder, "deltas.arrows"), growing, emit_dictionary_deltas=True)
    write_arrow(Path(folder, "deltas.arrow"), growing, emit_dictionary_deltas=True)
    write_arrow(Path(folder, "lz4.arrow"), batches, compression="lz4")


def write_odd(folder: str) -> None:
    interval = pa.array([(1, 2, 3)], pa.month_day_nano_interval())
    view = pa.array([[1]], pa.list_view(pa.int8()))
    for name, column in {"interval": interval, "view": view}.items():
        write_arrow(Path(folder, f"{name}.arrow"), [pa.record_batch({"odd": column, "n": [7]})])


def samples(folder: str) -> None:
    """Small files for the tests that have no pyarrow, with the values that it reads from them."""
    names = "int8 uint64 float16 text category bytes decimal128 date32 time_ms stamp_us fine_ns"
    table = table_of_kinds(12).select([*names.split(), "nothing", "grid", "__proto__", "map"])
    codecs = dict(zip(names.split(), 3 * ["gzip", "lz4", "zstd", "brotli", "snappy"], strict=False))
    path = Path(folder, "kinds.parquet")
    pq.write_table(table, path, compression=codecs, store_schema=False, write_page_checksum=True)
    write_arrow(Path(folder, "kinds.arrow"), table.to_batches(), compression="lz4")
    write_arrow(Path(folder, "kinds.arrows"), table.to_batches(8), compression="zstd")
    rows = [json.dumps(row) + "\n" for row in read(str(path), "text")]
    Path(folder, "kinds.jsonl").write_text("".join(rows))
