"""A causal model written as equations."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
from pgmpy.base import DAG
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_actual.core.domain import Domain
from pgmpy_actual.errors import ModelError, UnsupportedTypeError, listing, warn
from pgmpy_actual.models.equations import compile_equations
from pgmpy_actual.models.states import declared_domain
from pgmpy_actual.oracle.mechanisms.base import MAX_TABLE_CELLS, Input, Mechanism


class StructuralModel(DAG):
    """A DAG in which each variable is a function of its parents. Build one with `from_equations`.

    It holds what a table cannot, such as an OR of 50 parents.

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
        """Make a model from one equation a variable. Names without an equation are roots.

        Parameters
        ----------
        equations : dict
            For each variable: an expression, a function whose argument names are its parents, or an
            `Equation`.
        states : dict, optional
            For any variable: a list of states, or `float` if it is continuous. Roots default to `[0, 1]`;
            the states of the others are inferred.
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

    def _mechanisms(self, continuous: Iterable[Hashable] = ()) -> list[Mechanism]:
        """The compiled equations. Roots among `continuous` with no declared states become continuous."""
        if not self._equations:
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
        """Each variable's list of states, declared or inferred; `float` for a continuous one."""
        return {
            m.domain.name: float if m.domain.continuous else list(m.domain.states) for m in self._mechanisms()
        }

    def copy(self) -> StructuralModel:
        model = nx.DiGraph.copy(self)
        model._equations, model._declared, model._compiled = self._equations, self._declared, self._compiled
        for _, attributes in model.nodes(data=True):
            if "roles" in attributes:
                attributes["roles"] = set(attributes["roles"])
        return model

    def to_bayesian_network(self) -> DiscreteBayesianNetwork:
        """The same model as tables, with every state of a root equally likely."""
        network = DiscreteBayesianNetwork()
        network.add_nodes_from(self.nodes)
        nx.DiGraph.add_edges_from(network, self.edges)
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
