"""A causal model written as equations."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import pandas as pd
from pgmpy.base import DAG
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_actual.core.domain import Domain
from pgmpy_actual.display.frames import as_pandas
from pgmpy_actual.errors import ModelError, UnsupportedTypeError, listing, warn
from pgmpy_actual.models.derived import check_derived, sources_of
from pgmpy_actual.models.equations import Equation, compile_equations
from pgmpy_actual.models.graph import copied_graph, named_nodes
from pgmpy_actual.models.predictor import Predictor
from pgmpy_actual.models.states import declared_domain
from pgmpy_actual.oracle.mechanisms.base import MAX_TABLE_CELLS, Input, Mechanism


class StructuralModel(DAG):
    """A causal model in which each variable is a function of its parents.

    Build one with `from_equations` or `from_estimator`.
    It is a pgmpy `DAG` that holds what a table cannot, such as an OR of 50 parents. Nothing in it is
    random, so the evidence must determine the roots that matter. Do not edit its graph.

    Parameters
    ----------
    *args, **kwargs
        These are passed to pgmpy's `DAG`. A model made this way has no equations and cannot be queried.

    References
    ----------
    .. [1] Halpern (2016), "Actual Causality".

    Examples
    --------
    >>> from pgmpy_actual import StructuralModel
    >>> model = StructuralModel.from_equations({"Fire": "Match and Oxygen"})
    >>> model.get_parents("Fire")
    ['Match', 'Oxygen']
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._equations: dict[Hashable, Any] = {}
        self._declared: dict[Hashable, Any] = {}
        self._compiled: list[Mechanism] | None = None

    @classmethod
    def from_equations(
        cls, equations: Mapping[Any, Any], states: Mapping[Any, Any] | None = None
    ) -> StructuralModel:
        """Make a model from an equation for each variable. A name without an equation is a root.

        Parameters
        ----------
        equations : dict
            For each variable, an expression, a deterministic function whose argument names are its
            parents, or an `Equation`. An expression may use names (in backticks if they are unusual),
            numbers, quoted states, `and`, `or`, `not`, comparisons, `in`, arithmetic, `min`, `max`, `abs`
            and `x if condition else y`. It is parsed, and never run by `eval`.
        states : dict, optional
            For any variable, a list of its states, or `float` if it is continuous. Roots default to
            `[0, 1]`, and the states of the others are inferred from their equations.

        Returns
        -------
        StructuralModel
            The model, with an edge from each parent to the variable whose equation uses it.

        Raises
        ------
        ModelError
            If an equation or a list of states is not valid, or the equations form a cycle.
        UnsupportedTypeError
            If an argument is not a dict, or an equation is none of the three kinds.
        SimulationError
            If one of your functions raises an exception when it is tried on its parents' states.

        Examples
        --------
        >>> from pgmpy_actual import StructuralModel
        >>> model = StructuralModel.from_equations(
        ...     {"Hot": "Weather == 'sunny' and not Shade", "Melts": lambda Hot, Ice: Hot and Ice},
        ...     states={"Weather": ["rainy", "sunny"]},
        ... )
        >>> sorted(model.get_parents("Hot"))
        ['Shade', 'Weather']
        """
        if states is None:
            states = {}
        for name, given in (("equations", equations), ("states", states)):
            if not isinstance(given, Mapping):
                raise UnsupportedTypeError(f"{name} must be a dict by variable; got {type(given).__name__}.")
        model = cls()
        model._equations = dict(equations)
        domains = {name: declared_domain(name, own) for name, own in states.items()}
        model._declared = {name: float if d.continuous else d.states for name, d in domains.items()}
        model._compiled = mechanisms = compile_equations(model._equations, domains)
        names = [mechanism.domain.name for mechanism in mechanisms]
        # pgmpy's own methods add edges one call at a time, which is slow for wide equations.
        nx.DiGraph.add_nodes_from(model, names)
        nx.DiGraph.add_edges_from(
            model, ((names[p], names[m.variable]) for m in mechanisms for p in m.parents)
        )
        unused = [name for name in domains if name not in equations and not model.out_degree(name)]
        if unused:
            warn(f"No equation uses {listing(unused)}, so it is an isolated root. Is it misspelt in states?")
        return model

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        data: pd.DataFrame,
        *,
        name: Hashable = "prediction",
        probability_of: Any = None,
        derived: Mapping[Any, Any] | None = None,
    ) -> StructuralModel:
        """Make a model of a classifier's or a regressor's decisions.

        Each input is a root, so causes are about the estimator and not about the world behind its inputs.
        A number may change within the range of its column, and a witness goes no further than it must.
        Linear estimators and tree ensembles are searched exactly, and others are probed.

        Parameters
        ----------
        estimator : object
            A fitted scikit-learn estimator or pipeline, or anything else with `predict`. It is copied.
        data : DataFrame
            Typical inputs, which give each column's states or range. Text, Booleans, categories and columns
            of just 0 and 1 are discrete. Columns that the estimator was not fitted on are ignored.
        name : hashable, default="prediction"
            The name of the variable that holds the estimator's output.
        probability_of : class label, optional
            Makes the output this class's probability, so that an outcome can be `"prediction > 0.2"`.
        derived : dict, optional
            For inputs that are computed from other columns of `data`, their equations, as in
            `{"burden": "debt / income"}`. They then follow their sources, and the model is probed.

        Returns
        -------
        StructuralModel
            The model, with an edge from each input to the output.

        Raises
        ------
        ModelError
            If the estimator is not fitted or has several outputs, or `name` is one of its inputs.
        OptionError
            If `probability_of` is no class, or `derived` names no input or contradicts `data`.
        EvidenceError
            If an input has no column, or an empty one.
        UnsupportedTypeError
            If `estimator` cannot predict, `data` is no DataFrame, or a column holds dates or the like.
        SimulationError
            If the estimator raises an exception on the data.

        Examples
        --------
        >>> import pandas as pd
        >>> from sklearn.tree import DecisionTreeClassifier
        >>> from pgmpy_actual import ActualCauseInference, StructuralModel
        >>> data = pd.DataFrame({"age": range(100)})
        >>> tree = DecisionTreeClassifier().fit(data, data["age"] >= 18)
        >>> model = StructuralModel.from_estimator(tree, data, name="admitted")
        >>> ActualCauseInference(model).query("admitted", {"age": 12})[0].counterfactual
        {'age': 18.0}
        """
        data = as_pandas(data)
        predictor = Predictor(estimator, data, name, probability_of)
        equations = {name: Equation(predictor, [own.name for own in predictor.columns], vectorized=True)}
        if derived is not None:
            predictor.sources = sources_of(derived, predictor.columns, data)
        columns = [*predictor.columns, *predictor.sources]
        states = {own.name: float if own.states is None else own.states for own in columns}
        model = cls.from_equations({**(derived or {}), **equations}, states | {name: predictor.states})
        check_derived(model._mechanisms(), derived or (), data)
        return model

    def _predictor(self) -> Predictor | None:
        functions = (getattr(equation, "fn", None) for equation in self._equations.values())
        return next((function for function in functions if isinstance(function, Predictor)), None)

    def _mechanisms(self, continuous: Iterable[Hashable] = ()) -> list[Mechanism]:
        """The compiled equations. Roots among `continuous` with no declared states become continuous."""
        if not self._equations and not self._declared:
            raise ModelError(
                "The StructuralModel has no equations. Build it with StructuralModel.from_equations."
            )
        extra = {
            n: Domain(n, None) for n in continuous if n in self and n not in self._equations | self._declared
        }
        if extra or self._compiled is None:
            declared = {name: declared_domain(name, states) for name, states in self._declared.items()}
            mechanisms = compile_equations(self._equations, declared | extra)
            if not extra:
                self._compiled = mechanisms
        else:
            mechanisms = self._compiled
        domains = mechanisms[0].domains
        parents = {m.domain.name: {domains[parent].name for parent in m.parents} for m in mechanisms}
        for name in {**self.pred, **parents}:
            if name not in self or parents.get(name) != self.pred[name].keys():
                raise ModelError(
                    f"The graph was edited at {name!r} and no longer matches the equations. "
                    "Build a new model with StructuralModel.from_equations."
                )
        return mechanisms

    def __getstate__(self) -> dict[str, Any]:
        # Only what the user gave is stored, so that a pickle does not depend on the engine's classes.
        return self.__dict__ | {"_compiled": None}

    @property
    def states(self) -> dict[Hashable, Any]:
        """The states of every variable, whether they were declared or inferred.

        Returns
        -------
        dict
            For each variable, a list of its states, or `float` if it is continuous.

        Raises
        ------
        ModelError
            If the model has no equations, or its graph was edited.

        Examples
        --------
        >>> from pgmpy_actual import StructuralModel
        >>> StructuralModel.from_equations({"Total": "A + B"}).states
        {'A': [0, 1], 'B': [0, 1], 'Total': [0, 1, 2]}
        """
        return {
            m.domain.name: float if m.domain.continuous else list(m.domain.states) for m in self._mechanisms()
        }

    def copy(self) -> StructuralModel:
        """Copy the model.

        Returns
        -------
        StructuralModel
            A model with its own graph and the same equations.

        Examples
        --------
        >>> from pgmpy_actual import StructuralModel
        >>> model = StructuralModel.from_equations({"Fire": "Match and Oxygen"})
        >>> model.copy().states == model.states
        True
        """
        model = copied_graph(self)
        model._equations, model._declared, model._compiled = self._equations, self._declared, self._compiled
        return model

    def do(self, nodes: Any, inplace: bool = False) -> StructuralModel:
        """Make some variables roots, by dropping their equations. The evidence then says what they are.

        Parameters
        ----------
        nodes : variable or list
            The variables to intervene on.
        inplace : bool, default=False
            Whether to change this model, and not a copy.

        Returns
        -------
        StructuralModel
            The model without the edges into those variables. They keep their states.

        Raises
        ------
        ModelError
            If a variable is unknown.

        Examples
        --------
        >>> from pgmpy_actual import examples
        >>> examples.rock_throwing().do("SH").get_parents("SH")
        []
        """
        names, states = named_nodes(self, nodes), self.states
        model = self if inplace else self.copy()
        model.remove_edges_from(list(model.in_edges(names)))
        model._keep({name: own for name, own in self._equations.items() if name not in names}, states)
        return model

    def get_ancestral_graph(self, nodes: Any) -> StructuralModel:
        """Keep only some variables and their ancestors.

        Parameters
        ----------
        nodes : variable or list
            The variables to keep.

        Returns
        -------
        StructuralModel
            A smaller model with the same equations.

        Raises
        ------
        ModelError
            If a variable is unknown.

        Examples
        --------
        >>> from pgmpy_actual import examples
        >>> sorted(examples.rock_throwing().get_ancestral_graph(["SH"]))
        ['SH', 'ST']
        """
        kept, model = self.get_ancestors(named_nodes(self, nodes)), self.copy()
        model.remove_nodes_from([name for name in self if name not in kept])
        model._keep({name: own for name, own in self._equations.items() if name in kept}, self.states)
        return model

    def _keep(self, equations: dict[Hashable, Any], states: Mapping[Hashable, Any]) -> None:
        """Follow a graph that has shrunk. What lost its equation, or all of its edges, keeps its states."""
        self._declared = {
            name: states[name]
            for name in self
            if name in self._declared
            or not self.degree(name)
            or (name in self._equations) != (name in equations)
        }
        self._equations, self._compiled = equations, None

    def to_bayesian_network(self) -> DiscreteBayesianNetwork:
        """Write the same model as probability tables, for use with the rest of pgmpy.

        Returns
        -------
        pgmpy.models.DiscreteBayesianNetwork
            A network in which every state of a root is equally likely and every other table is deterministic.

        Raises
        ------
        ModelError
            If a variable is continuous or has too many parents for a table, or if the model has no
            equations or its graph was edited.

        Examples
        --------
        >>> from pgmpy_actual import StructuralModel
        >>> model = StructuralModel.from_equations({"Fire": "Match and Oxygen"})
        >>> model.to_bayesian_network().get_cpds("Fire").get_values()
        array([[1., 1., 1., 0.],
               [0., 0., 0., 1.]])
        """
        network = DiscreteBayesianNetwork()
        network.add_nodes_from(self.nodes)
        nx.DiGraph.add_edges_from(network, self.edges)
        for role, names in self.get_role_dict().items():
            network.with_role(role, names, inplace=True)
        for mechanism in self._mechanisms():
            domain, table = mechanism.domain, mechanism.probabilities()
            if table is None:
                reason = f"its table would have over {MAX_TABLE_CELLS:,} cells, or its function is too wide"
                if domain.continuous or (
                    not isinstance(mechanism, Input) and mechanism.n_configurations == float("inf")
                ):
                    reason = "it or one of its parents is continuous"
                raise ModelError(
                    f"{domain.name!r} does not fit a table: {reason}. Query the StructuralModel itself."
                )
            parents = [mechanism.domains[parent] for parent in mechanism.parents]
            # add_cpds would compare each table with all those before it.
            network.cpds.append(
                TabularCPD(
                    domain.name,
                    domain.size,
                    table.reshape(-1, domain.size).T,
                    evidence=[parent.name for parent in parents] or None,
                    evidence_card=[parent.size for parent in parents] or None,
                    state_names={own.name: list(own.states) for own in (domain, *parents)},
                )
            )
        return network
