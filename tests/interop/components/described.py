"""Judges the statistics that described.ts works out, by NumPy and Pillow."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
from PIL import Image
from verdict import (
    EXACT_BELOW,
    Verdict,
    most_rank_error,
    quantiles,
    rank_errors,
    read_json,
    with_gaps,
    write_parquet,
)

# In "round", every percentile lies on the border between two values.
SIZES = {"large": 200_003, "small": 4095, "round": 100}
LABELS = ["cat", "dog", "eel"]
# Each dataset has one mode, so that its files are stored as they are.
PHOTOS = {"grey": "L", "colour": "RGB"}
PERCENTS = np.arange(101) / 100
DISTINCT_ERROR = 3 * 0.0081
KEPT_BYTES = 200


def table_of(n: int) -> dict:
    random = np.random.RandomState(n)
    ids = np.arange(n)
    oddities = random.choice([np.nan, np.inf, -np.inf, -0.0, 0.0], n)
    stems = ["", "a", "naïve", "日本語", "😀x", "e\u0301", "\ufeff", "x" + "語" * 70]
    words = np.array([stems[k % 8] + str(k // 8 or "") for k in random.zipf(1.2, n) - 1])
    return {
        "id": ids,
        "rising": np.sort(random.randn(n)),
        "falling": np.sort(random.lognormal(0, 2, n))[::-1],
        "heavy": random.standard_cauchy(n),
        "far": 1e9 + random.randn(n),
        # Each moves the mean by less than a float of that size can show.
        "creeping": 1e9 + ids / n * 12**0.5,
        "tied": np.where(random.rand(n) < 0.7, 2.5, random.randn(n) + 2),
        "holes": np.where(random.rand(n) < 0.2, oddities, random.randn(n)),
        "constant": np.full(n, 0.1),
        # Neighbours are the same as floats.
        "wide": -(2**62) + ids,
        "unsigned": np.uint64(2**63) + (ids.astype(np.uint64) << np.uint64(32)),
        "under": ids % (EXACT_BELOW - 1),
        "over": ids % EXACT_BELOW,
        "zipf": random.zipf(1.3, n) % 10**9,
        # Each lies on the edge of a bin.
        "tenths": (random.randint(0, 21, n) / 10).astype(np.float32),
        "narrow": random.randn(n).astype(np.float32),
        "gaps": with_gaps(random, random.randint(-50, 50, n), 0.3),
        "flag": with_gaps(random, random.rand(n) < 0.3, 0.1),
        "label": random.choice([-1, 0, 1, 2], n, p=[0.1, 0.2, 0.3, 0.4]).astype(np.int32),
        "user": [f"user-{i}" for i in range(n)],
        "word": with_gaps(random, words, 0.05),
        "list": [list(range(k, 2 * k)) for k in random.poisson(1.5, n)],
    }


def write_inputs(folder: str) -> None:
    for split, n in SIZES.items():
        write_parquet(Path(folder, "in", f"{split}.parquet"), table_of(n))
    random = np.random.RandomState(1)
    for i in range(90):
        name, split = random.choice(list(PHOTOS)), ["train", "train", "test"][i % 3]
        path = Path(
            folder, name, split, random.choice(LABELS), f"{i}.{random.choice(['png', 'jpg'])}"
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        pixels = random.randint(0, 256, (random.randint(1, 40), random.randint(1, 300), 3))
        image = Image.fromarray(pixels.astype(np.uint8)).convert(PHOTOS[name])
        image.save(path, progressive=i % 2 == 0)


def judge_numbers(verdict: Verdict, where: str, ours: dict, given, is_narrow=False) -> None:
    values = np.asarray(given, float)
    n, error = len(values), ours["rankError"]
    extent = [ours["count"], float(ours["min"]), float(ours["max"])]
    verdict.equal("count, min and max", where, extent, [n, values.min(), values.max()])
    verdict.close("mean", where, ours["mean"], values.mean(), 0, 1e-14 * np.abs(values).mean())
    # Far from 0, the rounding of NumPy's own mean would add to its deviation.
    verdict.close("std", where, ours["std"], (values - values[0]).std(), 1e-11)

    verdict.within("rankError", where, error, most_rank_error(n))
    found = np.array(ours["quantiles"], float)
    if error == 0:
        verdict.equal("exact percentiles", where, found, quantiles(values, PERCENTS))
    else:
        verdict.within("sketched percentiles", where, rank_errors(values, found, PERCENTS), error)

    histogram = ours["histogram"]
    edges = np.array(histogram["edges"], np.float32 if is_narrow else float).astype(float)
    counts = [
        (values < edges[0]).sum(),
        *np.histogram(values, edges)[0],
        (values > edges[-1]).sum(),
    ]
    errors = np.subtract([histogram["below"], *histogram["counts"], histogram["above"]], counts)
    verdict.within(f"{'sketched' if error else 'exact'} histogram", where, errors, 2 * error * n)


def meant_by(top: dict, kind: str, counts: Counter):
    """The value that an entry of `top` stands for. Of texts that start alike, the commonest."""
    if "cut" not in top:
        return int(top["value"]) if kind == "integer" else top["value"]
    cut = (text for text in counts if len(text.encode()) > KEPT_BYTES)
    alike = (t for t in cut if t.encode()[:KEPT_BYTES].decode(errors="ignore") == top["value"])
    return max(alike, key=counts.get, default=None)


def judge_values(verdict: Verdict, where: str, ours: dict, values: list) -> None:
    counts = Counter(values)
    distinct, listed, error = ours["distinct"], ours["top"]["values"], ours["top"]["error"]
    is_exact = len(counts) < EXACT_BELOW
    kind = "exact" if is_exact else "sketched"
    verdict.equal("exactness", where, [distinct["exact"], error == 0], [is_exact, is_exact])
    off = distinct["count"] / len(counts) - 1
    verdict.within(f"{kind} distinct count", where, off, 0 if is_exact else DISTINCT_ERROR)
    verdict.within("error of top", where, error, len(values) / 2048)

    lists_all = ours["type"] in ("text", "label") and len(counts) <= 1000
    for top in listed:
        low = counts.pop(meant_by(top, ours["type"], counts), 0) - top["count"]
        verdict.within(f"{kind} top counts", where, low if low >= 0 else math.inf, error)
    order = [top["count"] for top in listed]
    verdict.equal("order of top", where, order, sorted(order, reverse=True))
    is_full = len(listed) >= 50 and not lists_all
    commonest = max(counts.values(), default=0)
    verdict.within("unlisted values", where, commonest, error + (order[-1] if is_full else 0))


def judge_column(verdict: Verdict, where: str, ours: dict, column) -> None:
    is_narrow = getattr(column, "dtype", None) == np.float32
    rows = column.tolist() if isinstance(column, np.ndarray) else column
    if isinstance(rows[0], list):
        judge_numbers(verdict, f"lists of {where}", ours["listLengths"], list(map(len, rows)))
        values, missing = [value for row in rows for value in row], rows.count([])
    else:
        values, missing = [row for row in rows if row is not None], rows.count(None)
    counted = [ours["count"], ours["missing"]]
    verdict.equal("count and missing", where, counted, [len(values), missing])
    kind = type(values[0])
    if kind is float:
        odd = [np.isnan(values).sum(), np.isinf(values).sum()]
        verdict.equal("nans and infinities", where, [ours["nans"], ours["infinities"]], odd)
        values = list(filter(math.isfinite, values))
    if kind in (int, float):
        judge_numbers(verdict, where, ours["numbers"], values, is_narrow)
    elif ours["type"] == "text":
        judge_numbers(verdict, f"lengths of {where}", ours["lengths"], list(map(len, values)))
    judge_values(verdict, where, ours, values)


def judge_photos(verdict: Verdict, ours: dict, folder: Path) -> None:
    paths = list(folder.glob("*/*"))
    images = [Image.open(path) for path in paths]
    for measure, values in {
        "heights": [image.height for image in images],
        "widths": [image.width for image in images],
        "channels": [len(image.getbands()) for image in images],
        "fileBytes": [path.stat().st_size for path in paths],
    }.items():
        judge_numbers(verdict, f"{measure} in {folder.name}", ours["image"][measure], values)
    judge_column(verdict, folder.name, ours["label"], [path.parent.name for path in paths])


def judge(folder: str) -> dict:
    verdict = Verdict()
    splits = read_json(folder, "printed.json")["splits"]
    for split, n in SIZES.items():
        verdict.equal("numExamples", split, splits[split]["numExamples"], n)
        table = table_of(n)
        table["label"] = [None if i < 0 else LABELS[i] for i in table["label"]]
        for name, column in table.items():
            judge_column(verdict, f"{split}/{name}", splits[split]["features"][name], column)
    for name in PHOTOS:
        splits = read_json(folder, f"root/of_{name}/statistics.json")["splits"]
        for split in ("train", "test"):
            judge_photos(verdict, splits[split]["features"], Path(folder, name, split))
    return verdict.result()
