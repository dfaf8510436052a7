"""A Bayesian network for tables of mixed types."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG
from sklearn.base import is_classifier

from pgmpy_actual.core.domain import Array, Domain
from pgmpy_actual.core.frame import Frame
from pgmpy_actual.display.frames import as_pandas, to_dataframe
from pgmpy_actual.display.progress import Progress
from pgmpy_actual.errors import (
    FORMAT_VERSION,
    ModelError,
    OptionError,
    UnsupportedTypeError,
    check_samples,
    generator,
    listing,
    require_readable,
    warn,
)
from pgmpy_actual.models.graph import causal_order, copied_graph, named_nodes, require_directions
from pgmpy_actual.models.mixed import drift, format_2, stored
from pgmpy_actual.models.mixed.classification import fit_classification
from pgmpy_actual.models.mixed.features import Sample
from pgmpy_actual.models.mixed.mechanisms import Fit, mechanism_of
from pgmpy_actual.models.mixed.regression import fit_regression
from pgmpy_actual.models.mixed.report import BUILT_IN, report_of
from pgmpy_actual.models.mixed.rows import copies, glitches, usable_rows
from pgmpy_actual.models.mixed.table import profile_of, read_table
from pgmpy_actual.oracle.mechanisms.base import History, Mechanism

_DRAWS_FOR_A_MARGINAL = 5000


@dataclass(frozen=True)
class FittedVariable:
    """All that was learned of one variable. `states` is None if it is continuous."""

    name: Hashable
    states: tuple[Any, ...] | None
    parents: tuple[Hashable, ...]
    fit: Fit
    profile: Array | None = None  # of its column, as `profile_of` gives it
    drift: float = 0.0  # the correlation of each row of its column with the next

    @property
    def history(self) -> History:
        if self.profile is None:
            return History(self.fit.n_rows)
        if self.states is not None:
            return History(self.fit.n_rows, self.drift, constant=bool(self.profile.max() == 1))
        return History(self.fit.n_rows, self.drift, drift.floor_of(self.profile, self.drift))


def compile_variables(
    variables: Sequence[FittedVariable], more_states: Mapping[Hashable, Sequence[Any]]
) -> list[Mechanism]:
    index = {own.name: variable for variable, own in enumerate(variables)}
    domains = [
        Domain(own.name, None if own.states is None else [*own.states, *more_states.get(own.name, ())])
        for own in variables
    ]
    mechanisms = []
    for variable, own in enumerate(variables):
        mechanisms.append(mechanism_of(own.fit, variable, [index[parent] for parent in own.parents], domains))
        mechanisms[-1].history = own.history
    return mechanisms


class MixedBayesianNetwork(DAG):
    """A Bayesian network that fits a table of numbers, text, categories and Booleans, with missing cells.

    A number gets a distribution given its parents, as a measurement, a skewed amount, a count, a share or
    an amount that is often zero. In a counterfactual it keeps its quantile. A label gets a table, or a
    classifier if it has a continuous parent. Every cause is held against the uncertainty of the fit. Fit
    it to data from normal times, and `ActualCauseInference.root_causes` says where an incident began.

    Parameters
    ----------
    ebunch : list of (parent, child) pairs, or a directed graph, optional
        The causal edges. A graph is copied, with its roles.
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
        if isinstance(ebunch, nx.Graph):
            require_directions(ebunch)
            # networkx would share each node's set of roles, and pgmpy would then empty it.
            graph, ebunch = ebunch, nx.DiGraph(ebunch)
            roles: dict[str, list[Hashable]] = {}
            for name in graph:
                for role in ebunch.nodes[name].pop("roles", ()):
                    roles.setdefault(role, []).append(name)
            kept = {role: names for role, names in roles.items() if kwargs.get(role) is None}
            kwargs["roles"] = kept | (kwargs.get("roles") or {})
        elif ebunch is not None:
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
        A warning names empty columns, glitches that are left out, and labels that are merged because they
        differ only in case or spaces.

        Parameters
        ----------
        data : DataFrame
            A column for each variable. Other columns are ignored. It is neither changed nor kept.
        estimators : dict, optional
            For any variable with parents, a scikit-learn regressor, or for a discrete variable a classifier
            with `predict_proba`. It is cloned. It gets a DataFrame with a column for each continuous parent,
            and one of zeros and ones, named "parent=state", for each state of a discrete parent. It is also
            fitted to twelve halves of the rows, to measure its uncertainty. For the other variables,
            validation picks a line, splines or boosted trees.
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
            If `data` is no DataFrame, or some columns cannot be modelled, such as dates. It names them all.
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
        domains, columns = read_table(data, order)
        given = self._checked_estimators(estimators, domains)
        profiles = {name: profile_of(domains[name], columns[name]) for name in order}
        in_time = not any(map(drift.is_sorted, columns.values()))
        drifts = {name: drift.correlation_with_next(own) for name, own in columns.items()}
        shuffle = rng.permutation(len(data))
        original, columns = _cleaned(self, domains, {name: own[shuffle] for name, own in columns.items()})
        fitted: list[FittedVariable] = []
        with Progress(show_progress) as progress:
            progress.follow("Fitting", "variables", lambda: len(fitted), len(order))
            for name in order:
                parents = tuple(self.pred[name])
                inputs = [columns[parent] for parent in parents]
                # Copies say nothing new of an effect, but they do say how common a root's values are.
                rows = usable_rows(np.where(original | (not parents), columns[name], np.nan), inputs)
                sample = Sample.of(
                    columns[name][rows], [domains[p] for p in parents], [c[rows] for c in inputs]
                )
                ratio = drift.rows_per_row(sample, shuffle[rows]) if in_time else 1.0
                fit = _fit(domains[name], sample, given.get(name), ratio, rng)
                states = None if domains[name].continuous else domains[name].states
                fitted.append(FittedVariable(name, states, parents, fit, profiles[name], drifts[name]))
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
            For a number, `family` is "measurement", "whole number", "count", or either of the first two
            "often at" a bound. `scale` is "plain", "log" or "logit", `spread` is "constant" or "varies", and
            `bounds` are those that every world keeps. `refitted` is False if the fit is taken as certain.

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
        return report_of({own.name: own.fit for own in self._variables()})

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
        variables = self._variables()
        mechanisms = compile_variables(variables, {})
        frame = _sampled(mechanisms, n_samples, generator(seed))
        rows = to_dataframe(mechanisms[0].domains, range(len(mechanisms)), frame)
        for position, own in enumerate(variables):
            if not own.fit.n_rows:
                rows.isetitem(position, np.full(n_samples, np.nan))
        return rows

    def save(self, filename: str | os.PathLike[str]) -> None:
        """Write the fitted model to a JSON file, which every later release can `load`.

        The file holds plain arrays, so it depends on no version of scikit-learn. If saving fails, a file
        that was there before is left whole.

        Parameters
        ----------
        filename : str or Path
            Where to write.

        Raises
        ------
        ModelError
            If the model is not fitted, or has something that JSON cannot hold, such as an estimator that
            you supplied. Pickle that model instead.
        UnsupportedTypeError
            If `filename` is not the name of a file.
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import pandas as pd, pathlib, tempfile
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> data = pd.DataFrame({"Dose": [1.0, 2.0, 3.0, 4.0], "Level": [2.1, 3.9, 6.2, 7.9]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     MixedBayesianNetwork([("Dose", "Level")]).fit(data).save(f"{folder}/doses.json")
        ...     [file.name for file in pathlib.Path(folder).iterdir()]
        ['doses.json']
        """
        variables = []
        for own in self._variables():
            supplied = own.fit.method not in BUILT_IN
            try:
                edges = [dict(self.pred[own.name][parent]) for parent in own.parents]
                variables.append(
                    stored.encoded(vars(own) | {"node": dict(self.nodes[own.name]), "edges": edges})
                )
            except UnsupportedTypeError as error:
                reason = f"its {own.fit.method} is an estimator that you supplied" if supplied else error
                raise ModelError(
                    f"{own.name!r} cannot be saved: {reason}. Pickle this model, or fit it without that."
                ) from None
        stored.write(filename, {"variables": variables, "nodes": stored.encoded(list(self))})

    @classmethod
    def load(cls, filename: str | os.PathLike[str]) -> MixedBayesianNetwork:
        """Read a model that `save` wrote. This runs no code from the file.

        Parameters
        ----------
        filename : str or Path
            The file to read.

        Returns
        -------
        MixedBayesianNetwork
            The fitted model, which answers as the saved one did.

        Raises
        ------
        ModelError
            If the file is damaged, holds something else, or was written by a newer release.
        UnsupportedTypeError
            If `filename` is not the name of a file.
        OSError
            If the file cannot be read.

        Examples
        --------
        >>> import pandas as pd, tempfile
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> data = pd.DataFrame({"Dose": [1.0, 2.0, 3.0, 4.0], "Level": [2.1, 3.9, 6.2, 7.9]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     MixedBayesianNetwork([("Dose", "Level")]).fit(data).save(f"{folder}/doses.json")
        ...     list(MixedBayesianNetwork.load(f"{folder}/doses.json").edges)
        [('Dose', 'Level')]
        """
        content, model, fitted = stored.read(filename), cls(), []
        try:
            nx.DiGraph.add_nodes_from(model, content["nodes"])
            for own in content["variables"]:
                model.nodes[own["name"]].update(own.pop("node"))
                edges = zip(own["parents"], own.pop("edges"), strict=True)
                nx.DiGraph.add_edges_from(model, [(parent, own["name"], data) for parent, data in edges])
                fitted.append(FittedVariable(**own))
            model._fitted = tuple(fitted)
            model.simulate(2, seed=0)  # Arrays that do not fit together fail here, and not in some query.
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise stored.damaged(filename, repr(error)) from None
        return model

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        version = self.__dict__.pop("_format_version", 2)
        require_readable(version, "model")
        if version == 2:
            self._fitted = tuple(
                replace(own, fit=format_2.converted(own.name, own.fit)) for own in self._fitted
            )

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

    def do(self, nodes: Any, inplace: bool = False) -> MixedBayesianNetwork:
        """Cut some variables off from their parents, as a randomised experiment would.

        Parameters
        ----------
        nodes : variable or list
            The variables to intervene on.
        inplace : bool, default=False
            Whether to change this model, and not a copy.

        Returns
        -------
        MixedBayesianNetwork
            The model without the edges into those variables. If it was fitted, each keeps the overall
            distribution that it had, which is estimated from 5,000 draws.

        Raises
        ------
        ModelError
            If a variable is unknown.

        Examples
        --------
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> list(MixedBayesianNetwork([("Age", "Dose"), ("Dose", "Level")]).do("Dose").edges)
        [('Dose', 'Level')]
        """
        names, rng = named_nodes(self, nodes), np.random.default_rng(0)
        fitted = list(self._variables()) if self._fitted else []
        mechanisms = compile_variables(fitted, {})
        frame = _sampled(mechanisms, _DRAWS_FOR_A_MARGINAL, rng)
        for position, (own, mechanism) in enumerate(zip(fitted, mechanisms, strict=True)):
            if own.name in names and own.parents:
                draws = frame.column(position).astype(float)[: _DRAWS_FOR_A_MARGINAL * bool(own.fit.n_rows)]
                fit = _fit(mechanism.domain, Sample.of(draws, [], []), None, 1.0, rng)
                fitted[position] = replace(own, parents=(), fit=fit)
        model = self if inplace else self.copy()
        model.remove_edges_from(list(model.in_edges(names)))
        model._fitted = tuple(fitted)
        return model

    def get_ancestral_graph(self, nodes: Any) -> MixedBayesianNetwork:
        """Keep only some variables and their ancestors.

        Parameters
        ----------
        nodes : variable or list
            The variables to keep.

        Returns
        -------
        MixedBayesianNetwork
            A smaller model with the same fitted mechanisms.

        Raises
        ------
        ModelError
            If a variable is unknown.

        Examples
        --------
        >>> from pgmpy_actual import MixedBayesianNetwork
        >>> list(MixedBayesianNetwork([("Age", "Dose"), ("Dose", "Level")]).get_ancestral_graph("Dose"))
        ['Age', 'Dose']
        """
        kept, model = self.get_ancestors(named_nodes(self, nodes)), self.copy()
        model.remove_nodes_from([name for name in self if name not in kept])
        model._fitted = tuple(own for own in self._fitted if own.name in kept)
        return model


def _fit(
    domain: Domain, sample: Sample, estimator: Any, rows_per_row: float, rng: np.random.Generator
) -> Fit:
    if domain.continuous:
        return fit_regression(domain.name, sample, estimator, rows_per_row, rng)
    return fit_classification(domain, sample, estimator, rows_per_row, rng)


def _sampled(mechanisms: Sequence[Mechanism], n_samples: int, rng: np.random.Generator) -> Frame:
    frame = Frame((), 1, n_samples)
    for mechanism in mechanisms:
        frame.set_codes(mechanism.variable, mechanism.sample(frame, rng))
    return frame


def _edges(ebunch: Any) -> list[tuple[Hashable, Hashable]]:
    pairs = (
        list(ebunch) if isinstance(ebunch, Iterable) and not isinstance(ebunch, str | Mapping) else [ebunch]
    )
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise UnsupportedTypeError(f"ebunch must be a list of (parent, child) pairs; it has {pair!r}.")
    return [(parent, child) for parent, child in pairs]


def _cleaned(
    graph: nx.DiGraph, domains: Mapping[Hashable, Domain], columns: Mapping[Hashable, Array]
) -> tuple[Array, dict[Hashable, Array]]:
    """The rows that are no copies, and the columns with NaN for their glitches."""

    def by_kind(names: Iterable[Hashable]) -> tuple[list[Array], list[Array]]:
        names = list(names)
        numbers = [columns[name] for name in names if domains[name].continuous]
        return numbers, [columns[name] for name in names if not domains[name].continuous]

    cleaned, dropped = dict(columns), {}
    for name in columns:
        if domains[name].continuous:
            wrong = glitches(columns[name], *by_kind([*graph.pred[name], *graph.succ[name]]))
            cleaned[name], dropped[name] = np.where(wrong, np.nan, columns[name]), columns[name][wrong]
    if cells := [
        f"{len(own):,} of {name!r}, such as {own[0]:g}" for name, own in dropped.items() if len(own)
    ]:
        warn(
            "Some values lie very far out with nothing to account for them, and are left out as glitches: "
            f"{'; '.join(cells)}."
        )
    return ~copies(*by_kind(columns)), cleaned
