"""Keeps a compiled model apart from what torch and pyro hold for the whole process."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyro
import torch
from pyro.poutine.messenger import Messenger
from pyro.poutine.util import site_is_subsample

# Torch has one generator and pyro one stack of handlers, so our threads take turns at them.
_LOCK = threading.RLock()


class InnerDraw(Exception):
    """A function drew a random number on the way to its distribution."""


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Torch samples from its global generator, which is put back afterwards."""
    with _LOCK, torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(int(seed))
        yield


def copied_parameters() -> dict[str, Any]:
    """What pyro's store holds now. That is where pgmpy's `fit` leaves what it learned."""
    return {name: value.detach().clone() for name, value in pyro.get_param_store().items()}


@contextmanager
def using(parameters: dict[str, Any]) -> Iterator[None]:
    """Answer this thread's `pyro.param` from a copy, and leave the store alone."""
    with _LOCK, _Parameters(parameters):
        yield


class _Parameters(Messenger):
    """The handler that answers `pyro.param`, and refuses `pyro.sample`."""

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__()
        self.values = values
        self.thread = threading.get_ident()

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        drawn = not (message["is_observed"] or site_is_subsample(message))
        if drawn and threading.get_ident() == self.thread:
            raise InnerDraw

    def _pyro_param(self, message: dict[str, Any]) -> None:
        if threading.get_ident() != self.thread:
            return
        name, *initial = message["args"]
        if name not in self.values and initial:
            self.values[name] = (initial[0]() if callable(initial[0]) else initial[0]).detach().clone()
        message["value"], message["stop"] = self.values[name], True
