"""Judges the examples that transformed.ts makes, as TFDS reads them, by scikit-learn."""

import csv
import hashlib
from collections import Counter
from pathlib import Path

import numpy as np
from verdict import Verdict, most_rank_error, quantiles, rank_errors, read_json

# Those of "train" are prime, so that no cut lies on the border between two values.
SIZES = {"small": {"train": 2003, "eval": 500}, "large": {"train": 15_013, "eval": 501}}
# What rounding to float32 may cost.
FLOAT32 = 2.0**-24


def table_of(split: str, n: int) -> dict:
    """The values of "eval" lie elsewhere than those of "train", and beyond its range."""
    random = np.random.RandomState(n)
    shift = int(split == "eval")
    gaps = random.gamma(2, 3, n) + 4 * shift
    # An odd number of training values is left, so that their median is one of them.
    gaps[random.permutation(n)[: n // 10 * 2]] = np.nan
    # Tokens are ordered by UTF-16, in which the last stem comes before the one ahead of it.
    stems = ["w", "W", "é", "日本", "\uff5e", "😀"]
    return {
        "id": np.arange(n),
        "skewed": random.lognormal(0, 1 + shift, n),
        "far": 1e9 + random.randn(n) * (1 + shift),
        "constant": 0.1 + shift * random.randn(n),
        "tied": random.geometric(0.35, n) - 2 * shift,
        "gaps": gaps,
        "word": np.array([f"{stems[k % 6]}{k // 6}" for k in random.zipf(1.25, n) + shift]),
    }


def write_inputs(folder: str) -> None:
    for size, splits in SIZES.items():
        Path(folder, size).mkdir()
        for split, n in splits.items():
            table = table_of(split, n)
            rows = zip(*(column.tolist() for column in table.values()), strict=True)
            with Path(folder, size, f"{split}.csv").open("w", encoding="utf8", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(table)
                writer.writerows([cell if cell == cell else "" for cell in row] for row in rows)


def load(root: Path, name: str, split: str) -> dict:
    from offline_tfds import STORED_ORDER, tfds

    batch = tfds.load(name, data_dir=root, split=split, read_config=STORED_ORDER, batch_size=-1)
    return tfds.as_numpy(batch)


def fitted_in(artifact: Path) -> dict:
    """By output, what the last analyser on the way to it has learnt."""
    saved = read_json(artifact, "transform.json")

    def last(number: int):
        step = saved["steps"][number]
        return step.get("fitted") or next(filter(None, map(last, step["of"])), None)

    return {output["name"]: last(output["step"]) for output in saved["outputs"]}


def apply(estimator, train: np.ndarray, values: np.ndarray) -> np.ndarray:
    return estimator.fit(train[:, None]).transform(values[:, None])[:, 0]


def judge_scalers(verdict: Verdict, where: str, ours: dict, train: dict, table: dict) -> None:
    from sklearn.preprocessing import MinMaxScaler, StandardScaler

    scalers = {"z": StandardScaler(), "unit": MinMaxScaler(), "ranged": MinMaxScaler((-1, 3))}
    for output in ours:
        kind, _, name = output.partition("_")
        if kind not in scalers:
            continue
        theirs = np.nan_to_num(apply(scalers[kind], train[name], table[name]), nan=0)
        # Floats near 1e9, such as the two means, are 1.2e-7 apart.
        slack = 3e-7 if name == "far" else 1e-12
        check = type(scalers[kind]).__name__ + (" near 1e9" if name == "far" else "")
        verdict.close(check, f"{where}/{output}", ours[output], theirs, FLOAT32, slack)
    x, known = table["skewed"], train["skewed"]
    centred = (x - known.mean()) * known.std()
    verdict.close("mean and std", where, ours["centred"], centred, 1e-12, 1e-12)
    verdict.equal("min and max", where, ours["spanned"], (x - known.min()) * known.max())


def judge_cuts(verdict: Verdict, where: str, cuts, error: float, values, shares) -> None:
    verdict.within("rankError", where, error, most_rank_error(len(values)))
    if error == 0:
        verdict.equal("exact cuts", where, cuts, quantiles(values, np.array(shares)))
    else:
        verdict.within("sketched cuts", where, rank_errors(values, cuts, shares), error)


def judge_buckets(verdict: Verdict, where: str, ours: dict, fits: dict, train, table) -> None:
    from sklearn.preprocessing import KBinsDiscretizer

    for name, count in {"skewed": 10, "far": 97, "tied": 10}.items():
        output, at = f"buckets_{name}", f"{where}/{name}"
        cuts, error = fits[output]["boundaries"], fits[output]["rankError"]
        shares = np.arange(1, count) / count
        verdict.equal("bucket ids", at, ours[output], np.digitize(table[name], cuts))
        if name == "tied":
            theirs = np.unique(quantiles(train[name], shares))
            verdict.equal("tied cuts", at, cuts, theirs[theirs > train[name].min()])
            continue
        judge_cuts(verdict, at, cuts, error, train[name], shares)
        if error == 0:
            bins = KBinsDiscretizer(
                count,
                encode="ordinal",
                strategy="quantile",
                quantile_method="inverted_cdf",
                subsample=None,
            )
            theirs = apply(bins, train[name], table[name])
            verdict.equal("KBinsDiscretizer", at, ours[output], theirs)
    cut, error = fits["clipped"]["value"], fits["clipped"]["rankError"]
    judge_cuts(verdict, f"{where}/clipped", [cut], error, train["skewed"], [0.9])
    verdict.equal("clipping", where, ours["clipped"], np.minimum(table["skewed"], cut))


def judge_filling(verdict: Verdict, where: str, ours: dict, fits: dict, train, table) -> None:
    from sklearn.impute import SimpleImputer
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler

    known, values = train["gaps"], table["gaps"]
    median, error = fits["filled"]["value"], fits["filled"]["rankError"]
    judge_cuts(verdict, f"{where}/median", [median], error, known[~np.isnan(known)], [0.5])
    imputer = SimpleImputer(strategy="constant" if error else "median", fill_value=median)
    verdict.equal("SimpleImputer", where, ours["filled"], apply(imputer, known, values))
    square = FunctionTransformer(np.square)
    theirs = apply(make_pipeline(imputer, StandardScaler(), square, MinMaxScaler()), known, values)
    # The value and the greatest one are each rounded and squared, and the result is rounded.
    verdict.close("chained analysers", where, ours["chained"], theirs, 5 * FLOAT32, 1e-12)


def judge_vocabularies(verdict: Verdict, where: str, ours: dict, fits: dict, train, table) -> None:
    for output, (name, top_k, min_count, buckets) in {
        "words": ("word", None, 1, 0),
        "top_words": ("word", 150, 1, 7),
        "common_words": ("word", None, 3, 1000),
        "tied_ids": ("tied", 5, 2, 3),
    }.items():
        counts = Counter(map(str, train[name]))
        tokens = sorted(counts, key=lambda token: (-counts[token], token.encode("utf-16-be")))
        tokens = [token for token in tokens if counts[token] >= min_count][:top_k]
        ids = {token: i for i, token in enumerate(tokens)}
        for token in set(map(str, table[name])) - set(tokens):
            digest = int.from_bytes(hashlib.md5(token.encode()).digest()[:6], "big")
            ids[token] = len(tokens) + digest % buckets if buckets else -1
        at = f"{where}/{output}"
        theirs = {"vocabulary": tokens, "numIds": len(tokens) + buckets}
        verdict.equal("vocabulary", at, fits[output], theirs)
        verdict.equal("vocabulary ids", at, ours[output], [ids[str(x)] for x in table[name]])


def judge(folder: str) -> dict:
    verdict, root = Verdict(), Path(folder, "root")
    for size, splits in SIZES.items():
        train, fits = table_of("train", splits["train"]), fitted_in(root / f"{size}_transformed")
        for split, n in splits.items():
            where = f"{size}/{split}"
            stored, ours = load(root, size, split), load(root, f"{size}_transformed", split)
            verdict.equal("examples", where, np.sort(stored["id"]), np.arange(n))
            verdict.equal("stored order", where, ours["id"], stored["id"])
            table = {name: column[stored["id"]] for name, column in table_of(split, n).items()}
            # TFDS reads a nullable value as a list of one or none, which a batch pads with 0.
            verdict.equal("gaps", where, stored.pop("gaps")[:, 0], np.nan_to_num(table["gaps"]))
            stored["word"] = [word.decode() for word in stored["word"]]
            for name, column in stored.items():
                verdict.equal("ingested values", f"{where}/{name}", column, table[name])
            judge_scalers(verdict, where, ours, train, table)
            for judge_part in (judge_buckets, judge_filling, judge_vocabularies):
                judge_part(verdict, where, ours, fits, train, table)
    return verdict.result()
