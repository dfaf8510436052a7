"""One SMK query, by either tool, on the same context. Building the model is never timed."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import peer
import references
from harness import cause_sets, require, timed

from pgmpy_actual import ISI, ActualCauseInference, BeamSearch, examples

VARIANTS = {
    "base": references.base,
    "non-Boolean": references.non_boolean,
    "black-box": references.black_box,
    "noisy": references.base,
}


@cache
def _compiled(variant, attackers):
    if variant == "noisy":
        return ActualCauseInference(examples.noisy_smk(attackers), noise="resample")
    return ActualCauseInference((examples.smk if variant == "base" else examples.non_boolean_smk)(attackers))


@dataclass(frozen=True)
class Job:
    tool: str  # "ours" or "peer"
    variant: str
    attackers: int
    search: str  # "beam" or "isi"; for us also "plain beam", "exact" and "auto"
    beam_size: int | None = None
    max_steps: int | None = None
    heuristic: str = "fewest_ones"
    smallest: bool = False
    evaluator: object = "lucb"
    seed: int = 0

    @property
    def context(self):
        return examples.smk_context(self.attackers, seed=self.seed)

    def __call__(self):
        """A function that runs the query, and returns the causes and the counts of worlds and of draws."""
        return self._ours(self.context) if self.tool == "ours" else self._peer(self.context)

    def _ours(self, context):
        if self.variant == "black-box":
            infer, evidence = ActualCauseInference(examples.black_box_smk(context)), None
        else:
            infer = _compiled(self.variant, self.attackers)
            evidence = examples.smk_sets(context) if self.variant == "non-Boolean" else context
        if self.variant == "noisy":  # The actual world is the one in which nothing erred.
            evidence = _compiled("base", self.attackers).simulate({}, context, n_samples=1).iloc[0].to_dict()
        knobs = {
            "beam_size": self.beam_size,
            "max_steps": self.max_steps,
            "heuristic": self.heuristic,
            "early_stop": self.smallest,
        }
        searches = {
            "isi": ISI(**knobs),
            "beam": BeamSearch(**knobs),
            "plain beam": BeamSearch(**knobs, refine=False),
        }
        options = {
            "search": searches.get(self.search, self.search),
            "evaluator": self.evaluator,
            "seed": self.seed,
        }
        most = 1 if self.smallest and self.search == "exact" else None

        def work():
            result = infer.query("SMK", evidence, max_causes=most, show_progress=False, **options)
            return cause_sets(result), result.stats["oracle_calls"], result.stats["evaluator_draws"]

        return work

    def _peer(self, context):
        if self.variant == "noisy":
            scm = peer.noisy(context, self.beam_size, self.seed)
        else:
            scm = {"base": peer.base, "non-Boolean": peer.non_boolean, "black-box": peer.black_box}[
                self.variant
            ](context)
        if self.heuristic != "fewest_ones":
            peer.use_heuristic(scm, self.heuristic, self.seed)
        knobs = {
            "beam_size": self.beam_size or -1,
            "max_steps": self.max_steps or -1,
            "early_stop": self.smallest,
        }
        return lambda: peer.solve(scm, ISI=self.search == "isi", **knobs)


def average(job, contexts, cap=0.0):
    """Mean figures over some contexts. A capped run counts as that long, and as finding nothing."""
    rows, counts = [], []
    if job.tool == "ours":  # Parts of the compilation are lazy.
        replace(
            job,
            search="exact" if job.variant == "base" and job.search == "exact" else "beam",
            beam_size=1,
            max_steps=1,
            seed=contexts,
        )()()
    for seed in range(contexts):
        own = replace(job, seed=seed)
        result, seconds = timed(own(), cap)
        found, expected = result[0] if result else set(), VARIANTS[job.variant](own.context)
        row = references.accuracy(found, expected) | {
            "seconds": seconds,
            "timeouts": contexts * (result is None),
        }
        row["smallest"] = (
            min(map(len, found), default=0) == references.smallest_size(own.context) and found <= expected
        )
        rows.append(row)
        counts += [result[1:]] if result else []
        if job.variant == "base" and job.tool == "ours":
            require(found <= expected, f"{own} reported {found - expected}")
        if job.variant == "base" and job.beam_size is None and not job.smallest and result:
            require(found == expected, f"{own} differs from the closed form")
    calls, draws = np.mean(counts, axis=0) if counts else (np.nan, np.nan)
    return {name: float(np.mean([row[name] for row in rows])) for name in rows[0]} | {
        "calls": calls,
        "draws": draws,
    }
