"""A network that finds nothing impossible. In an incident, what cannot happen is the best clue."""

from __future__ import annotations

from collections.abc import Sequence

from pgmpy_actual.core.domain import Array, Code, Codes, agree
from pgmpy_actual.core.frame import Draws, Frame
from pgmpy_actual.oracle.mechanisms.base import Mechanism, Residual
from pgmpy_actual.oracle.mechanisms.linear import Linear
from pgmpy_actual.oracle.mechanisms.table import Table
from pgmpy_actual.oracle.network import Network

_SLIP = 1e-9  # the chance that a table gives any state at all
_LEAST_NOISE = 1e-6  # of a linear variable that has none


class _Stuck(Mechanism):
    """A variable that had a value which its own mechanism rules out. It keeps it, whatever its parents do."""

    random = True
    recoverable = True

    def __init__(self, own: Mechanism) -> None:
        super().__init__(own.variable, own.parents, own.domains)
        self.own = own

    def allows(self, world: Sequence[Code], code: Code) -> bool:
        return True

    def respond(self, frame: Frame, draws: Draws) -> None:
        frame.set_codes(self.variable, frame.column(self.variable))

    def chances(self, frame: Frame) -> Array:
        return self.own.chances(frame)

    def residual(self, draws: Draws) -> Residual:
        return Residual.added(draws.actual[self.variable], self.own.residual(draws).usual, 0.0)


def lenient(system: Network, evidence: Codes) -> Network:
    world = [evidence.get(variable) for variable in range(len(system.domains))]
    mechanisms: list[Mechanism] = []
    for own in system.mechanisms:
        variable, code = own.variable, world[own.variable]
        if isinstance(own, Table):
            rows = (1 - _SLIP) * own.distributions() + _SLIP / own.domain.size
            own = Table(variable, own.parents, own.domains, rows, own.counts)
        elif isinstance(own, Linear) and not own.random:
            own = Linear(variable, own.domains, own.intercept, own.slopes, {-1 - variable: _LEAST_NOISE})
        elif code is not None and all(world[parent] is not None for parent in own.parents):
            certain = own.certain(world)
            if not (own.allows(world, code) if certain is None else agree(certain, code)):
                own = _Stuck(own)
        mechanisms.append(own)
    return Network(mechanisms, system.noise)
