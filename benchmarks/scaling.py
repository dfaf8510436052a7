"""Large models, growth and whole data sets."""

from functools import partial

import numpy as np
import references
from fitted import distinct_rows
from harness import cause_sets, compiled, duration, isolated, markdown, require, timed
from joblib.externals.loky import get_reusable_executor
from smk_jobs import Job

from pgmpy_actual import ActualCauseInference, StructuralModel, examples


def _compile_and_query(kind, size):
    def work():
        if kind == "smk":
            context = examples.smk_context(size, seed=0)
            result = ActualCauseInference(examples.smk(size)).query("SMK", context, show_progress=False)
            return len(result), result.complete and cause_sets(result) == references.base(context)
        if kind == "tree":
            equations = {f"N{i}": f"N{2 * i} or N{2 * i + 1}" for i in range(1, size // 2 + 1)}
            evidence = {f"N{i}": 1 for i in range(size // 2 + 1, size + 1)}
        else:
            equations, evidence = {f"N{i}": f"N{i + 1}" for i in range(1, size)}, {f"N{size}": 1}
        result = ActualCauseInference(StructuralModel.from_equations(equations)).query(
            "N1", evidence, show_progress=False
        )
        return len(result), cause_sets(result[:1]) == {frozenset(["N2", "N3"])} if kind == "tree" else len(
            result[-1].cause
        ) == 1

    return work


def large_models(scale, output):
    rows = []
    for title, kind, size in [
        ("SMK with {:,} attackers, all causes", "smk", scale(300, 20)),
        ("OR tree of {:,} variables, the smallest", "tree", scale(8191, 63)),
        ("Chain of {:,} variables, the first", "chain", scale(10_000, 100)),
    ]:
        run = isolated(partial(_compile_and_query, kind, size))
        require(run["result"][1], title.format(size))
        rows.append(
            [title.format(size), f"{run['result'][0]:,}", duration(run["seconds"]), f"{run['peak']:.0f}"]
        )
    return markdown(["Exact search, with compilation", "Causes", "Time", "Peak MB"], rows)


def _counterfactual_draws(count):
    infer = compiled("alarm")
    return lambda: len(infer.simulate({"HR": "LOW"}, {"BP": "LOW", "CVP": "HIGH"}, n_samples=count, seed=0))


def _responsibility_draws(count):
    infer = compiled("alarm")
    return lambda: len(
        infer.responsibility("BP", {"BP": "LOW", "CVP": "HIGH"}, n_samples=count, seed=0, show_progress=False)
    )


def growth(scale, output):
    attackers, beam, draws, worlds = scale((10, 100, 100_000, 1000), (2, 2, 100, 5))
    cases = {
        f"Attackers from {attackers}, exact search": lambda k: Job("ours", "base", attackers * k, "exact"),
        f"Attackers from {attackers}, beam 25, 7 steps": lambda k: Job(
            "ours", "base", attackers * k, "beam", 25, 7
        ),
        f"Beam from {beam}, {attackers} attackers, 7 steps": lambda k: Job(
            "ours", "base", attackers, "beam", beam * k, 7
        ),
        f"Draws of `simulate` from {draws:,}, `alarm`": lambda k: partial(_counterfactual_draws, draws * k),
        f"Draws of `responsibility` from {worlds:,}, `alarm`": lambda k: partial(
            _responsibility_draws, worlds * k
        ),
    }
    rows = []
    for title, make in cases.items():
        small, large = (
            min((isolated(make(k)) for _ in range(scale(3, 1))), key=lambda run: run["seconds"])
            for k in (1, 10)
        )
        times = f"{duration(small['seconds'])} to {duration(large['seconds'])}"
        rows.append(
            [
                title,
                times,
                f"{large['seconds'] / small['seconds']:.1f}",
                f"{small['added']:.0f} to {large['added']:.0f}",
            ]
        )
    return markdown(["Ten times the...", "Time", "Factor", "Added MB"], rows)


def _batch(data, n_jobs=1):
    infer = compiled("alarm")
    return lambda: infer.query_batch("BP", data, evaluator="lucb", n_jobs=n_jobs, seed=0, show_progress=False)


def _with_new_workers(data, n_jobs):
    get_reusable_executor(reuse=True).shutdown(wait=True)
    return timed(_batch(data, n_jobs))


def batches(scale, output):
    data = distinct_rows(scale(100, 4))
    # In this order, a steady drift in the machine's speed affects both alike.
    tables, times = zip(*(_with_new_workers(data, n_jobs) for n_jobs in (1, 2, 2, 1)), strict=True)
    require(all(table.equals(tables[0]) for table in tables), "the answer depends on n_jobs")
    one, two = times[::3], times[1:3]
    rows = [[f"{len(data)} rows, one worker", " and ".join(map(duration, one)), "", ""]]
    rows.append(
        [
            f"{len(data)} rows, two workers, with their start-up",
            " and ".join(map(duration, two)),
            f"{sum(one) / sum(two):.2f} times faster",
            "",
        ]
    )
    # Rows differ a hundredfold in cost, so one small batch would be a lottery: all ten are averaged.
    whole = isolated(partial(_batch, data))
    tenths = [isolated(partial(_batch, data[start :: scale(10, 2)])) for start in range(scale(10, 2))]
    seconds, added = np.mean([run["seconds"] for run in tenths]), max(run["added"] for run in tenths)
    rows.append(
        [
            f"{len(data) // len(tenths)} rows (mean time and most memory of the {len(tenths)} parts)",
            duration(seconds),
            "",
            f"{added:.0f}",
        ]
    )
    rows.append(
        [
            f"all {len(data)} rows",
            duration(whole["seconds"]),
            f"{whole['seconds'] / seconds:.1f} times as long",
            f"{whole['added']:.0f}",
        ]
    )
    return markdown(["`query_batch` with LUCB on distinct `alarm` rows", "Time", "Ratio", "Added MB"], rows)
