"""The paper's experiments: all causes, the smallest cause, the evaluators and the heuristics."""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import cause_sets, compiled, duration, isolated, markdown
from matplotlib import pyplot
from references import accuracy
from smk_jobs import VARIANTS, Job, average

from pgmpy_actual import LUCB, BeamSearch, NaiveSampling

CAP = 3.0
SHOWN_BEAM = 25
LINES = {
    ("peer", "beam"): ("#D55E00", "s", "--"),
    ("peer", "isi"): ("#E69F00", "^", "--"),
    ("ours", "plain beam"): ("#56B4E9", "s", ":"),
    ("ours", "beam"): ("#0072B2", "s", "-"),
    ("ours", "isi"): ("#009E73", "^", "-"),
    ("ours", "auto"): ("#000000", "*", ""),
}


def _grid(scale):
    for variant in VARIANTS:
        for attackers in scale((2, 5, 10), (2,)):
            for tool, search in LINES:
                # A black box has no graph to follow, and causes too large for seven steps.
                if variant == "black-box" and search in ("isi", "plain beam"):
                    continue
                steps = None if variant == "black-box" else 7
                for size in [SHOWN_BEAM] if search == "auto" else scale((5, SHOWN_BEAM, 100), (SHOWN_BEAM,)):
                    yield Job(tool, variant, attackers, search, size, steps)


def all_causes(scale, output):
    rows = []
    for job in _grid(scale):
        row = {name: getattr(job, name) for name in ("variant", "attackers", "tool", "search", "beam_size")}
        row |= average(job, scale(4, 2), CAP)
        shown = job.beam_size == SHOWN_BEAM
        rows.append(row | {"megabytes": isolated(job, CAP)["added"] if shown else np.nan})
    table = pd.DataFrame(rows).drop(columns=["smallest", "draws"])
    table.loc[table["search"] == "auto", "beam_size"] = None
    table.to_csv(output / "all_causes.csv", index=False, float_format="%.4g")
    _plot(table, output / "images" / "f1_against_time.png")
    header = [
        "Variant",
        "Attackers",
        "Search",
        "Precision",
        "Recall",
        "F1",
        "Missed",
        "Overshot",
        "Calls",
        "Time",
        "MB",
        "Time-outs",
    ]
    return markdown(
        header,
        [
            [
                *(row.variant, row.attackers, f"{row.tool}: {row.search}"),
                *(f"{value:.2f}" for value in (row.precision, row.recall, row.f1, row.missed, row.overshot)),
                *(
                    "" if np.isnan(row.calls) else f"{row.calls:,.0f}",
                    duration(row.seconds),
                    f"{row.megabytes:.0f}",
                ),
                f"{row.timeouts:.0f}" if row.timeouts else "",
            ]
            for row in table[table["megabytes"].notna() & (table["search"] != "plain beam")].itertuples()
        ],
    )


def _plot(table, path):
    sizes = table["attackers"].unique()
    figure, axes = pyplot.subplots(
        len(sizes),
        len(VARIANTS),
        figsize=(11, 1 + 2.1 * len(sizes)),
        sharex=True,
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    for row, attackers in zip(axes, sizes, strict=True):
        for ax, variant in zip(row, VARIANTS, strict=True):
            own = table[(table["variant"] == variant) & (table["attackers"] == attackers)]
            for (tool, search), (colour, marker, line) in LINES.items():
                part = own[(own["tool"] == tool) & (own["search"] == search)]
                style = {
                    "color": colour,
                    "marker": marker,
                    "linestyle": line,
                    "markersize": 10 if marker == "*" else 5,
                }
                ax.plot(part["seconds"], part["f1"], label=f"{tool}: {search}", **style)
            ax.set(xscale="log", ylim=(-0.06, 1.08))
            ax.set_title(f"{variant}, {attackers} attackers", size=10)
            ax.grid(color="#E5E5E5")
        row[0].set_ylabel("F1")
    for ax in axes[-1]:
        ax.set_xlabel("seconds")
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=len(LINES), frameon=False
    )
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90, metadata={"Software": None})


def smallest_cause(scale, output):
    tools = [
        ("peer", "beam", 50),
        ("peer", "isi", None),
        ("ours", "beam", 50),
        ("ours", "isi", None),
        ("ours", "exact", None),
    ]
    rows = []
    for attackers in scale((2, 5, 10, 15, 20, 50, 100, 300), (2, 4)):
        rows.append([attackers])
        for tool, search, size in tools:
            job = Job(tool, "base", attackers, search, size, max_steps=size and 3, smallest=True)
            got = average(job, scale(5, 2), CAP)
            late = f", {got['timeouts']:.0f} timed out" if got["timeouts"] else ""
            rows[-1].append(f"{duration(got['seconds'])} ({got['smallest']:.0%}{late})")
    return markdown(["Attackers", *(f"{tool}: {search}" for tool, search, _ in tools)], rows)


def heuristics(scale, output):
    rows = []
    for name in ("fewest_ones", "most_ones", "fewest_changes", "most_changes", "random", "constant"):
        job = Job("peer", "base", scale(5, 2), "beam", 50, 7, name)
        jobs = [job, replace(job, tool="ours", search="plain beam"), replace(job, tool="ours")]
        rows.append([f"`{name}`", *(f"{average(each, scale(5, 1))['f1']:.2f}" for each in jobs)])
    return markdown(["Heuristic", "peer: beam", "ours: plain beam", "ours: beam"], rows)


def _on_insurance(cases):
    infer = compiled("insurance")
    rows = infer.simulate({}, n_samples=cases, seed=0)

    def ask(evaluator, offset):
        options = {
            "search": BeamSearch(beam_size=25, max_steps=3),
            "evaluator": evaluator,
            "show_progress": False,
        }
        return [infer.query("PropCost", row, seed=offset + i, **options) for i, row in rows.iterrows()]

    expected = [cause_sets(result) for result in ask(NaiveSampling(n_samples=4096), 1000)]

    def measure(evaluator):
        results = ask(evaluator, 0)
        scores = [
            accuracy(cause_sets(result), own)["f1"]
            for result, own in zip(results, expected, strict=True)
            if own
        ]
        stats = pd.DataFrame([result.stats for result in results])
        return {
            "f1": np.mean(scores),
            "draws": stats["evaluator_draws"].mean(),
            "calls": stats["oracle_calls"].mean(),
        }

    return measure


def evaluators(scale, output):
    """Each budget's F1 and draws, then the cheapest budget of each evaluator that reaches an F1 of 0.99."""

    def on_smk(search):
        job = Job("ours", "noisy", scale(5, 2), search, 25, 7)
        return lambda evaluator: average(replace(job, evaluator=evaluator), scale(50, 2))

    problems = {
        "noisy SMK, beam": on_smk("beam"),
        "noisy SMK, ISI": on_smk("isi"),
        "`insurance`, beam": _on_insurance(scale(15, 1)),
    }
    budgets = scale((4, 8, 16, 32, 64, 128, 256), (64,))
    kinds = {
        "naive": lambda n: NaiveSampling(n_samples=n),
        "LUCB": lambda n: LUCB(batch_size=4, max_samples=n),
    }
    got = {
        (problem, kind): [measure(make(n)) for n in budgets]
        for problem, measure in problems.items()
        for kind, make in kinds.items()
    }
    by_budget = [
        [n, *(f"{runs[i]['f1']:.3f}; {runs[i]['draws'] / 1000:,.1f}k" for runs in got.values())]
        for i, n in enumerate(budgets)
    ]
    summary = []
    for problem in problems:
        naive, lucb = (
            min(
                (run for run in got[problem, kind] if run["f1"] >= 0.99),
                key=lambda run: run["draws"],
                default=None,
            )
            for kind in kinds
        )
        shares = [
            f"{lucb[count] / naive[count]:.2f}" if naive and lucb else "not reached"
            for count in ("draws", "calls")
        ]
        summary.append([problem, *shares])
    first = markdown(["Budget", *(f"{problem}: {kind}" for problem, kind in got)], by_budget)
    return (
        first
        + "\n\n"
        + markdown(["LUCB over naive, at F1 0.99", "Draws in the search", "All draws"], summary)
    )
