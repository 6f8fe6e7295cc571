"""Hugging Face datasets and Daft, each doing its closest equivalent of a build.

table_peers.py datasets|daft rows|text INPUT OUTPUT    prints the seconds, without imports, and
                                                       the count and the sum of the ids written
"""

import json
import os
import sys
import time
from pathlib import Path

os.environ.update(HF_HUB_OFFLINE="1", DO_NOT_TRACK="1", DAFT_ANALYTICS_ENABLED="0")


def run_datasets(workload: str, files: list[str], output: str):
    import datasets

    datasets.disable_progress_bars()
    load = datasets.Dataset.from_csv if workload == "rows" else datasets.Dataset.from_json
    started = time.perf_counter()
    load(files, cache_dir=f"{output}/cache").shuffle(seed=1).save_to_disk(f"{output}/saved")
    seconds = time.perf_counter() - started
    return seconds, datasets.load_from_disk(f"{output}/saved").data["id"].to_pylist()


def run_daft(workload: str, files: list[str], output: str):
    import daft

    read = daft.read_csv if workload == "rows" else daft.read_json
    started = time.perf_counter()
    hashed = read(files).with_column("hash", daft.col("id").hash())
    hashed.sort("hash").exclude("hash").write_parquet(output)
    seconds = time.perf_counter() - started
    return seconds, daft.read_parquet(f"{output}/*.parquet").select("id").to_pydict()["id"]


if __name__ == "__main__":
    tool, workload, folder, output = sys.argv[1:]
    files = sorted(str(path) for path in Path(folder).iterdir())
    seconds, ids = {"datasets": run_datasets, "daft": run_daft}[tool](workload, files, output)
    print(json.dumps({"seconds": seconds, "totals": [len(ids), sum(ids)]}))
