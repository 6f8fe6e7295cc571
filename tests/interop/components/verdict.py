"""Code shared by the scripts that check the components' outputs."""

import json
import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

# A sketch holds fewer values than this as they are.
EXACT_BELOW = 4096


class Verdict:
    """Of each check, the first failure, and the error that came nearest to its bound."""

    def __init__(self):
        self.faults, self.worst = {}, {}

    def within(self, check: str, where: str, errors, bounds) -> None:
        errors, bounds = (a.ravel() for a in np.broadcast_arrays(np.abs(errors) * 1.0, bounds))
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(np.where(errors == 0, 0, errors / bounds), nan=np.inf)
        i = shares.argmax()
        share, found = float(shares[i]), f"{where}: off by {errors[i]:.4g} of {bounds[i]:.4g}"
        if share > 1:
            self.faults.setdefault(check, found)
        if check not in self.worst or share > self.worst[check]["share"]:
            self.worst[check] = {"share": share, "found": found}

    def close(self, check: str, where: str, ours, theirs, relative: float, absolute=0.0) -> None:
        """A missing value, which is None or NaN, or an infinity, must be so on both sides."""
        ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
        same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
        with np.errstate(invalid="ignore"):
            errors = np.where(same, 0, ours - theirs)
        self.within(check, where, errors, relative * np.abs(theirs) + absolute)

    def equal(self, check: str, where: str, ours, theirs) -> None:
        ours, theirs = (x.tolist() if isinstance(x, np.ndarray) else x for x in (ours, theirs))
        self.worst.setdefault(check, {"share": 0})
        if ours != theirs:
            self.faults.setdefault(check, f"{where}: {ours!s:.200} is not {theirs!s:.200}")

    def result(self) -> dict:
        return {"faults": self.faults, "worst": self.worst}


def most_rank_error(count: int) -> float:
    """The stated bound on `rankError`."""
    if count < EXACT_BELOW:
        return 0
    return (math.floor(math.log2(count / EXACT_BELOW)) + 1) / EXACT_BELOW


def quantiles(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """NumPy's. Left alone it takes the 8th of 100 values for 7%, since 0.07 * 100 exceeds 7."""
    return np.quantile(values, np.maximum(shares - 1e-12, 0), method="inverted_cdf")


def rank_errors(values: np.ndarray, found, shares) -> np.ndarray:
    """How far each share is from the ranks of the value found for it, which must occur."""
    ordered = np.sort(values)
    low, high = (np.searchsorted(ordered, found, side) / len(values) for side in ("left", "right"))
    return np.where(low == high, np.inf, np.maximum(0, np.maximum(low - shares, shares - high)))


def with_gaps(random: np.random.RandomState, values: np.ndarray, share: float) -> list:
    return [None if random.rand() < share else value for value in values.tolist()]


def write_parquet(path: Path, columns: dict) -> None:
    path.parent.mkdir(exist_ok=True)
    pq.write_table(pa.table(columns), path, row_group_size=25_000)


def read_json(*path) -> dict:
    return json.loads(Path(*path).read_text(encoding="utf8"))
