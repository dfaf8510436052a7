"""A Bayesian network for tables of mixed types."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG
from sklearn.base import is_classifier

from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.core.seeds import generator
from pgmpy_actual.display.frames import as_pandas
from pgmpy_actual.display.progress import Progress
from pgmpy_actual.display.worlds import to_dataframe
from pgmpy_actual.errors import ModelError, OptionError, UnsupportedTypeError, check_samples, listing, warn
from pgmpy_actual.models.columns import read_column, require_columns, require_frame
from pgmpy_actual.models.graph import causal_order, copied_graph
from pgmpy_actual.models.mixed.classification import fit_classification
from pgmpy_actual.models.mixed.features import feature_of, usable_rows, without_glitches
from pgmpy_actual.models.mixed.mechanisms import Fit, mechanism_of
from pgmpy_actual.models.mixed.regression import FittedRegression, fit_regression
from pgmpy_actual.oracle.mechanisms.base import Mechanism


@dataclass(frozen=True)
class FittedVariable:
    """All that was learned of one variable. `states` is None if it is continuous."""

    name: Hashable
    states: tuple[Any, ...] | None
    parents: tuple[Hashable, ...]
    fit: Fit


def compile_variables(
    variables: Sequence[FittedVariable], more_states: Mapping[Hashable, Sequence[Any]]
) -> list[Mechanism]:
    index = {own.name: variable for variable, own in enumerate(variables)}
    domains = [
        Domain(own.name, None if own.states is None else [*own.states, *more_states.get(own.name, ())])
        for own in variables
    ]
    return [
        mechanism_of(own.fit, variable, [index[parent] for parent in own.parents], domains)
        for variable, own in enumerate(variables)
    ]


class MixedBayesianNetwork(DAG):
    """A Bayesian network that fits a table of numbers, text, categories and Booleans, with missing cells.

    A continuous variable is a regression on its parents plus a residual. A discrete one is a table, or a
    classifier's probabilities if it has a continuous parent. Fit it to data from normal times, and
    `ActualCauseInference.root_causes` says where an incident began. It answers every other question too.

    Parameters
    ----------
    ebunch : list of (parent, child) pairs, or a directed graph, optional
        The causal edges.
    **kwargs
        These are passed to pgmpy's `DAG`.

    Raises
    ------
    ModelError
        If the edges form a cycle.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pgmpy_actual import ActualCauseInference, MixedBayesianNetwork
    >>> rng = np.random.default_rng(0)
    >>> data = pd.DataFrame({"Cache": rng.choice(["warm", "cold"], 500), "Load": rng.normal(50, 5, 500)})
    >>> data["Delay"] = 2 * data["Load"] + 30 * (data["Cache"] == "cold") + rng.normal(0, 2, 500)
    >>> model = MixedBayesianNetwork([("Cache", "Delay"), ("Load", "Delay")]).fit(data, seed=0)
    >>> incident = {"Cache": "warm", "Load": 95.0, "Delay": 191.0}
    >>> ActualCauseInference(model).root_causes("Delay", incident, seed=0)["variable"][0]
    'Load'
    """

    _fitted: tuple[FittedVariable, ...] = ()

    def __init__(self, ebunch: Any = None, **kwargs: Any) -> None:
        if isinstance(ebunch, pd.DataFrame | np.ndarray):
            ebunch = np.asarray(ebunch).tolist()
        if ebunch is not None and not isinstance(ebunch, nx.Graph):
            ebunch = _edges(ebunch)
        if ebunch is not None and len(ebunch):
            causal_order(nx.DiGraph(ebunch).pred)
        super().__init__(ebunch, **kwargs)

    def fit(
        self,
        data: pd.DataFrame,
        *,
        estimators: Mapping[Any, Any] | None = None,
        seed: int | np.random.Generator | None = None,
        show_progress: bool = True,
    ) -> MixedBayesianNetwork:
        """Learn each variable's mechanism from data.

        Text, Boolean and categorical columns are discrete. Numbers are continuous, unless they are just 0
        and 1; make other codes categorical. Cells may be missing, and a column may be constant or empty.

        Parameters
        ----------
        data : DataFrame
            A column for each variable. Other columns are ignored. It is neither changed nor kept.
        estimators : dict, optional
            For any variable with parents, a scikit-learn regressor, or for a discrete variable a classifier
            with `predict_proba`. It is cloned. It gets a DataFrame with a column for each continuous parent,
            and one of zeros and ones, named "parent=state", for each state of a discrete parent. For the
            other variables, validation picks a linear or a nonlinear estimator.
        seed : int or numpy.random.Generator, optional
            Makes the validation's split repeatable.
        show_progress : bool, default=True
            Whether to show a bar once the work has taken a second. pgmpy's own setting can forbid it.

        Returns
        -------
        MixedBayesianNetwork
            The model itself, fitted.

        Raises
        ------
        EvidenceError
            If a variable has no column, or a number is infinite.
        UnsupportedTypeError
            If `data` is no DataFrame, or a column is of a type that cannot be modelled, such as dates.
        ModelError
            If the graph is empty or has a cycle.
        OptionError
            If `estimators` names an unknown variable or a root, or gives the wrong kind of estimator.
        SimulationError
            If an estimator raises an exception.

        Examples
        --------
        >>> import pandas as pd
        >>> from sklearn.linear_model import HuberRegressor
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> data = pd.DataFrame({"Dose": [1.0, 2.0, 3.0, 4.0, None], "Level": [2.1, 3.9, 6.2, 7.9, 5.0]})
        >>> model = MixedBayesianNetwork([("Dose", "Level")])
        >>> model = model.fit(data, estimators={"Level": HuberRegressor()})
        >>> model.fit_report()["estimator"].tolist()
        ['marginal', 'HuberRegressor']
        """
        order, rng = causal_order(self.pred), generator(seed)
        data = as_pandas(data)
        require_frame(data)
        require_columns(data, order)
        shuffle = rng.permutation(len(data))
        domains, columns = {}, {}
        for name in order:
            domains[name], values = read_column(name, data[name])
            columns[name] = (without_glitches(values) if domains[name].continuous else values)[shuffle]
        given = self._checked_estimators(estimators, domains)
        cuts = [n for n in order if self.pred[n] and self.succ[n] and np.isnan(columns[n]).all()]
        if cuts:
            warn(
                f"The column of {listing(cuts)} is empty, so no effect can be traced through it. "
                "To keep those paths, link its parents to its children."
            )
        fitted: list[FittedVariable] = []
        with Progress(show_progress) as progress:
            progress.follow("Fitting", "variables", lambda: len(fitted), len(order))
            for name in order:
                parents = tuple(self.pred[name])
                fit = _fit_variable(
                    name, parents, domains, columns, given.get(name), int(rng.integers(2**31))
                )
                states = None if domains[name].continuous else domains[name].states
                fitted.append(FittedVariable(name, states, parents, fit))
                progress.clock.check()
        self._fitted = tuple(fitted)
        return self

    def _checked_estimators(
        self, estimators: Any, domains: Mapping[Hashable, Domain]
    ) -> Mapping[Hashable, Any]:
        if estimators is None:
            return {}
        if not isinstance(estimators, Mapping):
            raise OptionError(f"estimators must be a dict from variables to estimators; got {estimators!r}.")
        for name, estimator in estimators.items():
            if name not in domains or not self.pred[name]:
                others = [other for other in domains if self.pred[other]]
                raise OptionError(
                    f"estimators names {name!r}, but the variables with parents are {listing(others)}."
                )
            if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
                raise OptionError(
                    f"The estimator of {name!r} must be a scikit-learn estimator object; got {estimator!r}."
                )
            if domains[name].continuous and is_classifier(estimator):
                raise OptionError(
                    f"{name!r} is continuous and needs a regressor; got {estimator!r}. If its numbers are "
                    "codes, make its column categorical."
                )
            if not domains[name].continuous and not hasattr(estimator, "predict_proba"):
                raise OptionError(
                    f"{name!r} is discrete and needs a classifier with predict_proba; got {estimator!r}."
                )
        return estimators

    def _variables(self) -> tuple[FittedVariable, ...]:
        if not self._fitted:
            raise ModelError("The MixedBayesianNetwork is not fitted. Call model.fit(data).")
        parents = {own.name: set(own.parents) for own in self._fitted}
        for name in self:
            if parents.get(name) != self.pred[name].keys():
                raise ModelError(
                    f"The graph was edited at {name!r} since it was fitted. Call model.fit(data) again."
                )
        return tuple(own for own in self._fitted if own.name in self)

    def fit_report(self) -> pd.DataFrame:
        """Say how well each mechanism fits, so that a bad model can be told from a surprising case.

        Returns
        -------
        DataFrame
            A row for each variable, parents first. `kind` is "continuous" or "discrete", `estimator` is what
            was fitted, and `rows` is how many rows it was fitted to. `score` is the share of the variable's
            variance, or for a discrete one its entropy, that its parents account for on new rows: 1 is all
            and 0 is none. It is NaN for a root or a constant. `noise` is a continuous residual's usual size.

        Raises
        ------
        ModelError
            If the model is not fitted, or its graph was edited since.

        Examples
        --------
        >>> import pandas as pd
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> data = pd.DataFrame({"Dose": [1.0, 2.0, 3.0, 4.0], "Level": [2.1, 3.9, 6.2, 7.9]})
        >>> MixedBayesianNetwork([("Dose", "Level")]).fit(data).fit_report().loc["Level", "score"].round(2)
        np.float64(0.99)
        """
        variables = self._variables()
        fits = [own.fit for own in variables]
        columns = {
            "kind": ["continuous" if own.states is None else "discrete" for own in variables],
            "estimator": [fit.method for fit in fits],
            "rows": [fit.n_rows for fit in fits],
            "score": [fit.score for fit in fits],
            "noise": [
                fit.scale if isinstance(fit, FittedRegression) and fit.n_rows else math.nan for fit in fits
            ],
        }
        return pd.DataFrame(
            columns, pd.Index([own.name for own in variables], name="variable", tupleize_cols=False)
        )

    def simulate(self, n_samples: int = 10, seed: int | np.random.Generator | None = None) -> pd.DataFrame:
        """Draw new rows from the fitted model.

        Parameters
        ----------
        n_samples : int, default=10
            How many rows to draw.
        seed : int or numpy.random.Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        DataFrame
            A column for each variable. One that was empty in the data is empty here too.

        Raises
        ------
        ModelError
            If the model is not fitted, or its graph was edited since.
        OptionError
            If `n_samples` or `seed` is not valid.

        Examples
        --------
        >>> import pandas as pd
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> data = pd.DataFrame({"Dose": [1.0, 2.0, 3.0, 4.0], "Level": [2.1, 3.9, 6.2, 7.9]})
        >>> MixedBayesianNetwork([("Dose", "Level")]).fit(data).simulate(3, seed=0).shape
        (3, 2)
        """
        check_samples(n_samples, len(self))
        variables, rng, frame = self._variables(), generator(seed), Frame((), 1, n_samples)
        mechanisms = compile_variables(variables, {})
        for mechanism in mechanisms:
            frame.set_codes(mechanism.variable, mechanism.sample(frame, rng))
        for variable, own in enumerate(variables):
            if not own.fit.n_rows:
                frame.set_codes(variable, np.full(n_samples, np.nan))
        return to_dataframe(mechanisms[0].domains, range(len(mechanisms)), frame)

    def copy(self) -> MixedBayesianNetwork:
        """Copy the model.

        Returns
        -------
        MixedBayesianNetwork
            A model with its own graph and the same fitted mechanisms.

        Examples
        --------
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> list(MixedBayesianNetwork([("Dose", "Level")]).copy().edges)
        [('Dose', 'Level')]
        """
        model = copied_graph(self)
        model._fitted = self._fitted
        return model


def _edges(ebunch: Any) -> list[tuple[Hashable, Hashable]]:
    pairs = (
        list(ebunch) if isinstance(ebunch, Iterable) and not isinstance(ebunch, str | Mapping) else [ebunch]
    )
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise UnsupportedTypeError(f"ebunch must be a list of (parent, child) pairs; it has {pair!r}.")
    return [(parent, child) for parent, child in pairs]


def _fit_variable(
    name: Hashable,
    parents: Sequence[Hashable],
    domains: Mapping[Hashable, Domain],
    columns: Mapping[Hashable, Array],
    given: Any,
    seed: int,
) -> Fit:
    rows = usable_rows(columns[name], [columns[parent] for parent in parents])
    target, inputs = columns[name][rows], [columns[parent][rows] for parent in parents]
    features = [feature_of(domains[parent], own) for parent, own in zip(parents, inputs, strict=True)]
    if domains[name].continuous:
        return fit_regression(name, target, features, inputs, given, seed)
    return fit_classification(name, target, domains[name].size, features, inputs, given, seed)
