"""What TFDS and pyarrow make of the reader's inputs and outputs."""

import pyarrow as pa
from offline_tfds import tfds


def slices(directory: str, cases: list) -> list:
    """For each [split, even split or None], the numbers of its examples, or None if refused."""
    splits = tfds.builder_from_directory(directory).info.splits
    starts, count = {}, 0
    for split in splits.values():
        for path, length in zip(split.filepaths, split.shard_lengths, strict=True):
            starts[str(path)] = count
            count += length

    def numbers(split, even):
        if even:
            split = tfds.even_splits(split, even["count"], drop_remainder=even["drops"])
            split = split[even["index"]]
        return [
            starts[part.filename] + part.skip + i
            for part in splits[split].file_instructions
            for i in range(part.take)
        ]

    def outcome(case):
        try:
            return numbers(*case)
        except (ValueError, AssertionError):
            return None

    return [outcome(case) for case in cases]


def validate(paths: list) -> list:
    """The rows in each Arrow stream, once all its offsets, lengths and text are checked."""
    counts = []
    for path in paths:
        table = pa.ipc.open_stream(path).read_all()
        table.validate(full=True)
        counts.append(len(table.to_pylist()))
    return counts
