"""The front door: checks a question, has it answered, and returns a query object."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import DiscreteFactor

from pgmpy_actual.adapters import compile_model
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.errors import (
    EvidenceError,
    OptionError,
    UnsupportedTypeError,
    check_choice,
    check_count,
    warn,
)
from pgmpy_actual.evaluation.arms import Evaluator
from pgmpy_actual.oracle.protocols import System
from pgmpy_actual.questions import is_cause, query, query_batch, responsibility
from pgmpy_actual.questions.inputs.conditions import listed, mentioned
from pgmpy_actual.questions.inputs.evidence import read_evidence, read_states, variable_named, variables_named
from pgmpy_actual.questions.inputs.options import Options, check_options, generator
from pgmpy_actual.questions.inputs.question import Question
from pgmpy_actual.questions.outputs import worlds
from pgmpy_actual.questions.outputs.progress import Progress
from pgmpy_actual.results.responsibility import ResponsibilityTable
from pgmpy_actual.results.result import ActualCauseResult
from pgmpy_actual.results.verdict import CauseVerdict
from pgmpy_actual.results.wording import NOISE_MEANINGS
from pgmpy_actual.search.shared.problem import Search

Evidence: TypeAlias = Mapping[Any, Any] | pd.Series | pd.DataFrame | None
Condition = Hashable | Mapping[Any, Any]
Seed = int | np.random.Generator | None

# Weighted draws that are worth fewer independent ones than this get a warning.
_SMALL_EFFECTIVE_SIZE = 100
_DEFAULT_EPSILON = 0.3
_DEFAULT_MAX_CAUSES = 1000


class ActualCauseInference:
    """Answers "why did this happen?" about single cases of one model, with Halpern-Pearl actual causes.

    The model is compiled once, as a snapshot: later changes to it have no effect, and it is never changed.

    Parameters
    ----------
    model
        A directed pgmpy model with its parameters, a `StructuralModel` or a `BlackBoxModel`.
    noise : {"gumbel", "ordinal", "independent", "resample"}
        What becomes of a random variable whose parents are changed. A Bayesian network does not say.
    alternatives : dict, optional
        For continuous variables, the values that each might have had. The default is its quartiles.

    Attributes
    ----------
    partial_result
        After Ctrl-C, what the interrupted call had found. The `KeyboardInterrupt` has it too.

    Examples
    --------
    >>> from pgmpy_actual import StructuralModel
    >>> model = StructuralModel.from_equations({"SH": "ST", "BH": "BT and not SH", "BS": "SH or BH"})
    >>> result = ActualCauseInference(model).query("BS", {"ST": 1, "BT": 1})
    >>> result[0].cause, result[0].counterfactual, result[0].contingency
    ({'ST': 1}, {'ST': 0}, {'BH': 0})
    """

    def __init__(
        self, model: Any, *, noise: str = "gumbel", alternatives: Mapping[Any, Any] | None = None
    ) -> None:
        check_choice("noise", noise, NOISE_MEANINGS)
        alternatives = {} if alternatives is None else alternatives
        if not isinstance(alternatives, Mapping):
            raise OptionError(
                f"alternatives must be a dict from variables to lists of values; got {alternatives!r}."
            )
        self._system = compile_model(model, noise, alternatives)
        self.partial_result: Any = None
        for name, values in alternatives.items():
            self._set_alternatives(name, values)

    def _set_alternatives(self, name: Hashable, values: Any) -> None:
        variable = variable_named(self._system, name, "alternatives")
        domain = self._system.domains[variable]
        if not domain.continuous:
            raise OptionError(f"alternatives is for continuous variables, but {name!r} is discrete.")
        if isinstance(values, str) or not np.iterable(values):
            values = [values]
        try:
            numbers = [domain.code(value) for value in values]
        except EvidenceError as error:
            raise OptionError(f"alternatives: {error}") from None
        if not numbers:
            raise OptionError(f"alternatives must give {name!r} at least one value.")
        self._system.alternatives[variable] = np.array(list(dict.fromkeys(numbers)))

    def _question(
        self, options: Options, outcome: Any, variables: Any, instead_of: Any, defaults: Any, *others: Any
    ) -> Question:
        variables = listed(variables)
        system = self._system.reaching(mentioned(outcome, variables, instead_of, defaults, *others))
        return Question(system, options, outcome, variables, instead_of, defaults)

    @contextmanager
    def _working(self, show_progress: bool, time_limit: float | None) -> Iterator[Progress]:
        self.partial_result = None
        with Progress(show_progress, time_limit) as progress:
            try:
                yield progress
            except KeyboardInterrupt as interrupt:
                self.partial_result = getattr(interrupt, "partial_result", None)
                raise

    def query(
        self,
        outcome: Condition,
        evidence: Evidence = None,
        *,
        variables: Iterable[Hashable] | None = None,
        search: str | Search = "auto",
        evaluator: str | Evaluator = "lucb",
        epsilon: float = _DEFAULT_EPSILON,
        max_size: int | None = None,
        max_causes: int | None = _DEFAULT_MAX_CAUSES,
        time_limit: float | None = None,
        instead_of: Condition | None = None,
        defaults: Mapping[Any, Any] | None = None,
        definition: str = "modified",
        seed: Seed = None,
        show_progress: bool = True,
    ) -> ActualCauseResult:
        """Find the actual causes of an outcome in one case.

        Parameters
        ----------
        outcome
            A variable (meaning the state it had), a dict of states, or an expression such as `"Y > 2"`.
        evidence : dict, Series or one-row DataFrame
            What was observed. A missing value means unobserved.
        variables : list, optional
            The candidates for a cause. The default is every known ancestor of the outcome.
        search : {"auto", "exact", "isi", "beam"}, ExactSearch, ISI or BeamSearch
        evaluator : {"lucb", "naive"}, LUCB or NaiveSampling
            How probabilities are estimated. Unused when nothing is random.
        epsilon : float
            An intervention cancels a random outcome when it brings its probability below this.
        max_size, max_causes, time_limit
            The most variables in a cause, causes, and seconds. None is no limit.
        instead_of : dict or str, optional
            What must happen in the outcome's place.
        defaults : dict, optional
            Normal states. A variable that had its default may not leave it.
        definition : {"modified", "but-for", "original", "updated"}
        seed : int or Generator, optional
        show_progress : bool
            Show a bar once the work has taken a second, unless pgmpy's own setting forbids it.
        """
        options = check_options(search, evaluator, epsilon, definition, max_size, max_causes, time_limit)
        with self._working(show_progress, time_limit) as progress:
            question = self._question(options, outcome, variables, instead_of, defaults, evidence)
            return query.find(question, read_evidence(question.system, evidence), generator(seed), progress)

    def is_cause(
        self,
        cause: Mapping[Any, Any] | Iterable[Hashable] | Hashable,
        outcome: Condition,
        evidence: Evidence = None,
        *,
        search: str | Search = "auto",
        evaluator: str | Evaluator = "lucb",
        epsilon: float = _DEFAULT_EPSILON,
        time_limit: float | None = None,
        instead_of: Condition | None = None,
        defaults: Mapping[Any, Any] | None = None,
        definition: str = "modified",
        seed: Seed = None,
        show_progress: bool = True,
    ) -> CauseVerdict:
        """Check one proposed cause: a dict of states, or variables, meaning the states they had.

        The other arguments are as in `query`.

        >>> from pgmpy_actual import examples
        >>> infer = ActualCauseInference(examples.rock_throwing())
        >>> verdict = infer.is_cause({"ST": 1, "BT": 1}, "BS", {"ST": 1, "BT": 1})
        >>> bool(verdict), verdict.ac2, verdict.ac3, verdict.smaller_cause.cause
        (False, True, False, {'ST': 1})
        """
        options = check_options(search, evaluator, epsilon, definition, None, None, time_limit)
        cause = listed(cause)
        with self._working(show_progress, time_limit) as progress:
            question = self._question(options, outcome, None, instead_of, defaults, evidence, cause)
            return is_cause.judge(
                question, cause, read_evidence(question.system, evidence), generator(seed), progress
            )

    def responsibility(
        self,
        outcome: Condition,
        evidence: Evidence = None,
        *,
        variables: Iterable[Hashable] | None = None,
        n_samples: int | None = None,
        search: str | Search = "auto",
        evaluator: str | Evaluator = "lucb",
        max_size: int | None = None,
        max_causes: int | None = _DEFAULT_MAX_CAUSES,
        time_limit: float | None = None,
        instead_of: Condition | None = None,
        defaults: Mapping[Any, Any] | None = None,
        seed: Seed = None,
        show_progress: bool = True,
    ) -> ResponsibilityTable:
        """Rank facts, observed or not, by their responsibility for an outcome.

        In one world a fact's responsibility is 1/k, where k is the least size of a cause that contains it
        together with its contingency. What is unknown is drawn `n_samples` times: by default 1,000, or 200
        where the exact search does not apply. `max_size` and `max_causes` limit each world's search; the
        other arguments are as in `query`. A drawn world is deterministic, so `evaluator` has no effect.

        >>> from pgmpy_actual import examples
        >>> infer = ActualCauseInference(examples.rock_throwing())
        >>> infer.responsibility("BS", {"ST": 1, "BT": 1})[["variable", "state", "responsibility"]].head(3)
          variable state  responsibility
        0       ST     1             0.5
        1       SH     1             0.5
        2       BT     1             0.0
        """
        check_count("n_samples", n_samples, optional=True)
        options = check_options(
            search, evaluator, _DEFAULT_EPSILON, "modified", max_size, max_causes, time_limit
        )
        with self._working(show_progress, time_limit) as progress:
            question = self._question(options, outcome, variables, instead_of, defaults, evidence)
            return responsibility.rank(
                question, read_evidence(question.system, evidence), n_samples, generator(seed), progress
            )

    def query_batch(
        self,
        outcome: Condition,
        data: pd.DataFrame,
        *,
        n_jobs: int | None = None,
        variables: Iterable[Hashable] | None = None,
        search: str | Search = "auto",
        evaluator: str | Evaluator = "lucb",
        epsilon: float = _DEFAULT_EPSILON,
        max_size: int | None = None,
        max_causes: int | None = _DEFAULT_MAX_CAUSES,
        time_limit: float | None = None,
        instead_of: Condition | None = None,
        defaults: Mapping[Any, Any] | None = None,
        definition: str = "modified",
        seed: Seed = None,
        show_progress: bool = True,
    ) -> pd.DataFrame:
        """Ask `query` of every row. The table has a line for each cause, or one for a row with none.

        `status` is "ok", "no_cause", "outcome_absent" or "error". `n_jobs` is joblib's: None is one worker
        unless `joblib.parallel_config` says otherwise, and -1 is all cores. Limits apply to each row.
        """
        if not isinstance(data, pd.DataFrame):
            raise UnsupportedTypeError(
                f"data must be a DataFrame with one row a case; got {type(data).__name__}."
            )
        if n_jobs is not None and (
            isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or not n_jobs
        ):
            raise OptionError(
                f"n_jobs must be a number of workers, -1 for all cores, or None; got {n_jobs!r}."
            )
        options = check_options(search, evaluator, epsilon, definition, max_size, max_causes, time_limit)
        rng = generator(seed)
        row_seed = int(seed) if isinstance(seed, int | np.integer) else int(rng.integers(2**63))
        with self._working(show_progress, None) as progress:
            question = self._question(options, outcome, variables, instead_of, defaults, data)
            return query_batch.explain_rows(question, data, n_jobs, row_seed, progress)

    def counterfactual(
        self,
        variables: Iterable[Hashable],
        do: Mapping[Any, Any],
        evidence: Evidence = None,
        *,
        n_samples: int = 10_000,
        seed: Seed = None,
    ) -> DiscreteFactor:
        """What the variables would have been under `do`, given what was seen, as a joint distribution.

        >>> from pgmpy_actual import examples
        >>> infer = ActualCauseInference(examples.rock_throwing())
        >>> infer.counterfactual(["BH"], {"ST": 0}, {"ST": 1, "BT": 1}).values
        array([0., 1.])
        """
        variables = listed(variables)
        system = self._system.reaching(mentioned(variables, do, evidence))
        wanted = variables_named(system, variables, "variables")
        shape = worlds.factor_shape(system, wanted)
        frame, _ = _draw_worlds(system, wanted, do, evidence, n_samples, seed)
        states = {system.domains[variable].name: list(system.domains[variable].states) for variable in wanted}
        return DiscreteFactor(
            list(states), shape, worlds.frequencies(frame, wanted, shape), state_names=states
        )

    def simulate(
        self, do: Mapping[Any, Any], evidence: Evidence = None, *, n_samples: int = 1000, seed: Seed = None
    ) -> pd.DataFrame:
        """Worlds that would have been under `do`, given what was seen: one a row, with every variable.

        In `do`, None holds a variable at whatever value it had, so a witness can be replayed as it is.
        """
        system = self._system.reaching(mentioned(do, evidence))
        everything = range(len(system.domains))
        frame, effective_size = _draw_worlds(system, everything, do, evidence, n_samples, seed)
        table = worlds.to_dataframe(system, everything, frame)
        if effective_size is not None:
            table.attrs["effective_sample_size"] = effective_size
        return table


def _draw_worlds(
    system: System, variables: Sequence[int], do: Any, evidence: Evidence, n_samples: int, seed: Seed
) -> tuple[Frame, float | None]:
    check_count("n_samples", n_samples)
    forced = read_states(system, {} if do is None else do, "do", none_holds=True)
    frame, size = system.simulate(
        variables, forced, read_evidence(system, evidence), n_samples, generator(seed)
    )
    if size is not None and size < _SMALL_EFFECTIVE_SIZE:
        warn(
            f"The evidence is so unlikely that these draws are worth only about {size:.0f} independent ones."
        )
    return frame, size
