"""Networks refitted to few rows, whose witnesses are scored in the true network."""

import warnings
from collections import Counter
from functools import partial

import numpy as np
from fitted import OUTCOMES
from harness import cause_sets, compiled, duration, markdown, network, require, timed
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_actual import ActualCauseInference

NETWORKS = ["alarm", "insurance", "child", "hepar2"]
EPSILON = 0.3


def _refitted(name, n_rows, seed):
    data = compiled(name).simulate({}, n_samples=n_rows, seed=seed)
    model = DiscreteBayesianNetwork(network(name).edges()).fit(data)
    return model, data


def _true_chance(name, row, cause):
    outcome = OUTCOMES[name]
    factor = compiled(name).counterfactual([outcome], cause.counterfactual | cause.contingency, row)
    return factor.get_value(**{outcome: row[outcome]})


def _score(name, n_rows, seed, n_cases):
    """Counts over one fit, and the seconds that each query took without and with the data."""
    model, data = _refitted(name, n_rows, seed)
    plain, careful, outcome = (
        ActualCauseInference(model),
        ActualCauseInference(model, data=data),
        OUTCOMES[name],
    )
    counts, seconds = Counter(), []
    for row in data.head(n_cases).to_dict("records"):
        truth = cause_sets(compiled(name).query(outcome, row))
        (trusting, before), (result, after) = (
            timed(partial(own.query, outcome, row, show_progress=False)) for own in (plain, careful)
        )
        seconds.append((before, after))
        counts.update(true=len(truth), kept=len(truth & cause_sets(result)))
        counts.update(plain=len(trusting), reported=len(result))
        counts["plain false"] += sum(_true_chance(name, row, cause) >= EPSILON for cause in trusting)
        for cause in [*result, *result.near_misses]:
            chance, reported = _true_chance(name, row, cause), cause in result
            covered = cause.interval[0] - 1e-9 <= chance <= cause.interval[1] + 1e-9
            counts.update(intervals=1, covered=covered, false=reported and chance >= EPSILON)
            counts["reported covered"] += reported and covered
    return counts, seconds


def _share(counts, part, whole):
    return f"{counts[part] / counts[whole]:.1%}" if counts[whole] else "-"


def _line(label, n_rows, counts, seconds):
    plain, careful = np.sum(seconds, axis=0)
    return [
        *(label, f"{n_rows:,}", _share(counts, "plain false", "plain"), f"{counts['reported']:,}"),
        *(_share(counts, "false", "reported"), _share(counts, "kept", "true")),
        *(_share(counts, "covered", "intervals"), _share(counts, "reported covered", "reported")),
        f"{careful / plain:.1f}",
    ]


def refitted(scale, output):
    rows = []
    for n_rows in scale([300, 1000, 10_000], [1000]):
        total, all_seconds = Counter(), []
        for name in scale(NETWORKS, ["child"]):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Those of uniform columns, and pgmpy's own.
                fits = [_score(name, n_rows, seed, scale(40, 10)) for seed in range(scale(6, 1))]
            counts = sum((own for own, _ in fits), Counter())
            seconds = [pair for _, own in fits for pair in own]
            rows.append(_line(f"`{name}`", n_rows, counts, seconds))
            total, all_seconds = total + counts, all_seconds + seconds
        require(total["false"] <= 0.05 * total["reported"], "too many false witnesses with data")
        rows.append(_line("**All**", n_rows, total, all_seconds))
    shares = ["False without `data`", "Witnesses with `data`", "False", "True causes kept"]
    return markdown(
        ["Network", "Rows", *shares, "Intervals that cover", "Those of causes", "Times the time"], rows
    )


def loading(scale, output):
    model, data = network("alarm"), compiled("alarm").simulate({}, n_samples=scale(1_000_000, 1000), seed=0)
    times = [timed(partial(ActualCauseInference, model, data=own))[1] for own in (data, data.astype(object))]
    return (
        f"Reading {len(data):,} rows of `alarm` took {duration(times[0])} from categorical columns, and "
        f"{duration(times[1])} from text."
    )
