"""Beam search over interventions: algorithm 1 of Reyd, Diaconescu and Dessalles (arXiv 2507.07857).

Each step adds one change or one hold to every intervention in the beam and keeps the best that do not yet
cancel. It skips what cannot matter (see `exhaustive`), and each find is shrunk before it is reported.
A step costs `beam_size * variables * states` worlds.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

import numpy as np

from pgmpy_actual.core.domain import Array
from pgmpy_actual.core.limits import Limit
from pgmpy_actual.errors import check_count, check_flag
from pgmpy_actual.oracle.protocols import FIRST, FREE, HOLD
from pgmpy_actual.search.exhaustive import Exhaustive
from pgmpy_actual.search.isi import Tracer
from pgmpy_actual.search.shared.findings import Findings
from pgmpy_actual.search.shared.heuristics import Heuristic, Ranking, check_heuristic
from pgmpy_actual.search.shared.problem import Coverage, Problem, Search
from pgmpy_actual.search.shared.runner import run_search


@dataclass(frozen=True, kw_only=True)
class BeamSearch(Search):
    """Grows interventions one setting at a time, keeping the most promising.

    Parameters
    ----------
    beam_size : int or None
        The interventions kept at each step. None keeps all, which is exhaustive.
    max_steps : int or None
        The most steps, and so the most variables in a cause.
    early_stop : bool
        Stop at the first step that finds a cause.
    heuristic : str, callable or None
        `"fewest_ones"`, `"most_ones"`, `"fewest_changes"`, `"most_changes"`, `"random"`, `"constant"`, or a
        function from a DataFrame of worlds to one score a row, lower being better. None ranks by the
        outcome's probability, then by how near an inequality is to failing or else by `"fewest_ones"`.
    refine : bool
        Also trace each find back through its parents, where the graph is known. A whole contingency then
        counts as one step. False is the paper's search.
    """

    beam_size: int | None = 50
    max_steps: int | None = None
    early_stop: bool = False
    heuristic: Heuristic = None
    refine: bool = True

    def __post_init__(self) -> None:
        check_count("beam_size", self.beam_size, optional=True)
        check_count("max_steps", self.max_steps, optional=True)
        check_flag("early_stop", self.early_stop)
        check_flag("refine", self.refine)
        check_heuristic(self.heuristic)

    def _run(self, problem: Problem) -> None:
        problem.report.searches.append("beam")
        run_search(problem, self._strategy, Coverage.EXHAUSTIVE if self.beam_size is None else Coverage.BEAM)

    def _strategy(self, findings: Findings) -> Limit | None:
        if self.beam_size is None:
            exhaustive = Exhaustive(findings, max_steps=self.max_steps)
            exhaustive.run(self.early_stop)
            return exhaustive.limit
        findings.max_steps = self.max_steps
        return run_beam(findings, self.beam_size, self)


def run_beam(findings: Findings, width: int, options: BeamSearch) -> Limit | None:
    space = findings.space
    ranking = Ranking(options.heuristic, findings.problem)
    tracer = Tracer(findings, width, ranking) if options.refine and space.parents is not None else None
    moves = _Moves(findings)
    beam, keys = space.blank(), np.zeros(1, np.uint64)
    traced = set(findings.found)
    limit = None
    for step in count(1):
        origins, picks, keys = moves.from_beam(beam, keys)
        if not len(picks):
            break
        if step > (options.max_steps or step):
            return Limit.MAX_STEPS
        if options.early_stop and findings.found:
            return Limit.EARLY_STOP
        p, score = np.empty(len(picks)), np.empty(len(picks))
        for part in space.slices(len(picks)):
            batch = moves.apply(beam, origins[part], picks[part])
            p[part], score[part] = ranking.assess(batch, width)
            findings.offer(batch, p[part])
        findings.settle()
        new = [find.column for rows, find in findings.found.items() if rows not in traced]
        if new and tracer is not None and not options.early_stop:
            tracer.trace(np.stack(new, axis=1))
            findings.settle()
        traced = set(findings.found)

        # Rank more than fit, since some of the best will turn out to be useless.
        (rest,) = (p >= findings.problem.epsilon).nonzero()
        ranked = rest[ranking.best(p[rest], score[rest], 3 * width)]
        shortlist = np.sort(ranked)
        beam = moves.apply(beam, origins[shortlist], picks[shortlist])
        useful = space.without_waste(beam) & ~findings.covers(beam)
        places = np.searchsorted(shortlist, ranked)
        kept = places[useful[places]]
        if len(kept) > width or len(ranked) < len(rest):
            limit = Limit.BEAM_SIZE
        beam, keys = beam[:, kept[:width]], keys[shortlist[kept[:width]]]
    return limit or (Limit.MAX_SIZE if moves.met_max_size else None)


class _Moves:
    """Every single change, then every hold. An intervention's key is the sum of its moves' random keys."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.space = space = findings.space
        # Ties go to the earlier move, and a variable near the outcome is the likelier to decide it.
        self.change_rows, change_settings = (part[::-1] for part in space.singles)
        self.hold_rows = np.flatnonzero(space.holdable)[::-1]
        self.rows = np.concatenate([self.change_rows, self.hold_rows])
        self.settings = np.concatenate([change_settings, np.full(len(self.hold_rows), HOLD, space.dtype)])
        self.keys = np.random.default_rng(0).integers(2**64, size=len(self.rows), dtype=np.uint64)
        self.met_max_size = False

    def apply(self, beam: Array, origins: Array, picks: Array) -> Array:
        return self.space.extend(beam, origins, self.rows[picks], self.settings[picks])

    def from_beam(self, beam: Array, keys: Array) -> tuple[Array, Array, Array]:
        """The beam column, the move and the key of each distinct extension that is worth trying."""
        space = self.space
        changed = beam >= FIRST
        can_change = (beam == FREE) & space.reaching(beam)
        for group in self.findings.known_causes():
            present = changed[group]
            causes, columns = (present.sum(axis=1) == group.shape[1] - 1).nonzero()
            can_change[group[causes], columns[:, None]] = False
        full = changed.sum(axis=0) >= (space.problem.max_size or space.size)
        self.met_max_size |= bool(can_change[self.change_rows][:, full].any())
        can_hold = space.useful_holds(beam) & changed.any(axis=0)
        allowed = np.concatenate([(can_change & ~full)[self.change_rows], can_hold[self.hold_rows]])
        origins, picks = np.divmod(np.flatnonzero(allowed.T), max(1, len(self.rows)))
        keys = keys[origins] + self.keys[picks]
        order = np.argsort(keys)
        repeated = np.zeros(len(keys), bool)
        repeated[order[1:]] = keys[order[1:]] == keys[order[:-1]]
        return origins[~repeated], picks[~repeated], keys[~repeated]
