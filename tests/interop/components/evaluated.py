"""Judges the metrics that evaluated.ts works out, by scikit-learn."""

import warnings
from pathlib import Path

import numpy as np
from sklearn import metrics
from sklearn.exceptions import UndefinedMetricWarning
from verdict import Verdict, most_rank_error, read_json, with_gaps, write_parquet

SIZES = {"small": 3000, "large": 40_000}
LARGE_CASES = ["binary", "tied", "classes"]
SLICINGS = [["group"], ["region", "night"]]
CLASSES = [0, 1, 2, 3]


def table_of(n: int) -> dict:
    random = np.random.RandomState(n)
    group = random.choice(["most", "some", "few"], n, p=[0.8, 0.18, 0.02]).astype(object)
    flag = random.rand(n) < 0.3
    score = 1 / (1 + np.exp(1 - 2 * flag - 1.5 * random.randn(n)))
    # Certainty, both right and wrong.
    score = np.where(random.rand(n) < 0.02, random.randint(0, 2, n), score)
    kind = random.choice(CLASSES, n, p=[0.5, 0.3, 0.15, 0.05])
    weights = np.exp(random.randn(n, 4) + np.eye(4)[kind])
    # Ties for the best class, and scores of 0.
    weights[::5] = np.floor(weights[::5]) + np.eye(4)[random.choice(CLASSES, len(weights[::5]))]
    amount = random.lognormal(0, 1.5, n)

    # Slices in which some metrics are undefined.
    group[:20], flag[:20], score[:20], amount[:20] = "negative", False, score[:20] / 4, 2.5
    kind[:20] = 1
    group[20:40], flag[20:40], kind[20:40] = "positive", True, kind[20:40] % 2
    group[40:60], score[40:60], weights[40:60, 0] = "timid", score[40:60] / 4, 1000
    group[60] = "single"

    scores, estimate = weights / weights.sum(1, keepdims=True), amount + random.standard_t(3, n)
    flags = flag.astype(object)
    flags[61::50] = None
    return {
        "group": group,
        "region": np.array(with_gaps(random, random.randint(0, 2, n), 0.1)),
        "night": random.rand(n) < 0.4,
        "flag": flags,
        "score": score,
        "coarse": score.round(1),
        "kind": kind,
        "scores": scores,
        "choice": scores.argmax(1),
        "amount": amount,
        "estimate": estimate,
        "far": 1e9 + amount,
        "far_estimate": 1e9 + estimate,
    }


def write_inputs(folder: str) -> None:
    for split, n in SIZES.items():
        columns = {name: column.tolist() for name, column in table_of(n).items()}
        write_parquet(Path(folder, "in", f"{split}.parquet"), columns)


def defined(metric, *args, **options) -> float | None:
    """None where scikit-learn warns that the metric is undefined, or finds it not finite."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", UndefinedMetricWarning)
        try:
            value = metric(*args, **options)
        except UndefinedMetricWarning:
            return None
    return value if np.isfinite(value) else None


def of_choices(truth, chosen, labels: list) -> dict:
    # Within a mean, scikit-learn by default counts an undefined rate as 0, and warns.
    options = {"average": "macro", "zero_division": 0} if len(labels) > 2 else {}
    return {
        "accuracy": metrics.accuracy_score(truth, chosen),
        "precision": defined(metrics.precision_score, truth, chosen, **options),
        "recall": defined(metrics.recall_score, truth, chosen, **options),
        "f1": defined(metrics.f1_score, truth, chosen, **options),
        "confusionMatrix": metrics.confusion_matrix(truth, chosen, labels=labels),
    }


def of_two(truth, score, cutoff=0.5) -> dict:
    truth = truth.astype(int)
    return of_choices(truth, (score > cutoff).astype(int), [0, 1]) | {
        "auc": defined(metrics.roc_auc_score, truth, score),
        "logLoss": metrics.log_loss(truth, score, labels=[0, 1]),
    }


def of_several(truth, scores) -> dict:
    present = np.unique(truth)
    if len(present) == len(CLASSES):
        auc = metrics.roc_auc_score(truth, scores, multi_class="ovr", average="macro")
    else:
        # scikit-learn has no mean where a class is absent. Ours is that of the other classes.
        areas = [defined(metrics.roc_auc_score, truth == i, scores[:, i]) for i in present]
        auc = None if None in areas else np.mean(areas)
    loss = metrics.log_loss(truth, scores, labels=CLASSES)
    return of_choices(truth, scores.argmax(1), CLASSES) | {"auc": auc, "logLoss": loss}


def of_numbers(truth, estimate) -> dict:
    return {
        "meanAbsoluteError": metrics.mean_absolute_error(truth, estimate),
        "meanSquaredError": metrics.mean_squared_error(truth, estimate),
        "rootMeanSquaredError": metrics.root_mean_squared_error(truth, estimate),
        # By default it puts 0 or 1 in the place of the R² of a constant label.
        "r2": defined(metrics.r2_score, truth, estimate, force_finite=False),
    }


CASES = {
    "binary": ("flag", "score", of_two),
    "tied": ("flag", "coarse", of_two),
    "pair": ("flag", "coarse", lambda truth, score: of_two(truth, score, 0.3)),
    "classes": ("kind", "scores", of_several),
    "choices": ("kind", "choice", lambda truth, chosen: of_choices(truth, chosen, CLASSES)),
    "regression": ("amount", "estimate", of_numbers),
    "far": ("far", "far_estimate", of_numbers),
}


def judge_slice(verdict: Verdict, where: str, ours: dict, theirs: dict) -> None:
    for name, value in theirs.items():
        found = ours[name] if name == "confusionMatrix" else ours["metrics"][name]
        if name == "confusionMatrix":
            verdict.equal(name, where, found, value)
        elif value is None or found is None:
            verdict.equal(f"undefined {name}", where, found, value)
        elif name == "auc":
            error = ours["aucError"]
            verdict.within("aucError", where, error, 2 * most_rank_error(ours["numExamples"]))
            kind = "sketched" if error else "exact"
            verdict.within(f"{kind} auc", where, found - value, error or 1e-14)
        elif name == "r2":
            verdict.close(name, where, 1 - found, 1 - value, 1e-12)
        else:
            verdict.close(name, where, found, value, 1e-12)


def judge_curve(verdict: Verdict, where: str, ours: dict, truth, score) -> None:
    xs, ys, _ = metrics.roc_curve(truth.astype(int), score, drop_intermediate=False)
    points, error = np.array(ours["roc"]), ours["aucError"]
    distances = [(np.abs(xs - x) + np.abs(ys - y)).min() for x, y in points]
    verdict.within(f"{'sketched' if error else 'exact'} roc", where, distances, error or 1e-14)
    verdict.equal("ends of roc", where, points[[0, -1]], [[0, 0], [1, 1]])
    # Too few points would cut the curve's corners.
    verdict.within("area of roc", where, metrics.auc(*points.T) - metrics.auc(xs, ys), 1e-3)


def judge_case(verdict: Verdict, where: str, ours: dict, table: dict, case: str) -> None:
    label, prediction, measure = CASES[case]
    labelled = np.array([value is not None for value in table[label]])
    verdict.equal("numUnlabeled", where, ours["numUnlabeled"], (~labelled).sum())
    table = {name: column[labelled] for name, column in table.items()}
    members = {(): np.arange(labelled.sum())}
    for fields in SLICINGS:
        for i, values in enumerate(zip(*(table[name].tolist() for name in fields), strict=True)):
            members.setdefault(tuple(zip(fields, values, strict=True)), []).append(i)
    for found in [ours["overall"], *ours["slices"]]:
        rows, at = members.pop(tuple(found["slice"].items())), f"{where} {found['slice']}"
        verdict.equal("numExamples", at, found["numExamples"], len(rows))
        theirs = measure(table[label][rows], table[prediction][rows])
        judge_slice(verdict, at, found, theirs)
    verdict.equal("missing slices", where, list(members), [])
    if label == "flag":
        judge_curve(verdict, where, ours["overall"], table[label], table[prediction])


def judge(folder: str) -> dict:
    verdict = Verdict()
    for split, cases in {"small": CASES, "large": LARGE_CASES}.items():
        table = table_of(SIZES[split])
        for case in cases:
            ours = read_json(folder, "root", f"{split}_{case}", "evaluation.json")
            judge_case(verdict, f"{split}/{case}", ours, table, case)
    return verdict.result()
