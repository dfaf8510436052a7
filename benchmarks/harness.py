"""Timing, caps, memory and tables. It needs a Unix: the cap is a signal, and memory comes from /proc."""

import gc
import multiprocessing
import signal
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pgmpy_actual import ActualCauseInference, examples


@dataclass(frozen=True)
class Scale:
    quick: bool
    petshop: Path | None = None
    dowhy: Path | None = None
    release: Path | None = None
    treecf: Path | None = None

    def __call__(self, full, quick):
        return quick if self.quick else full


class Capped(BaseException):
    """Not an Exception, so that no handler in the code being timed can swallow it."""


def _ring(*_):
    raise Capped


def timed(work, cap=0.0):
    """The result and the seconds it took. The result is None if the cap was reached."""
    signal.signal(signal.SIGALRM, _ring)
    signal.setitimer(signal.ITIMER_REAL, cap)
    start = time.perf_counter()
    try:
        result = work()
        return result, time.perf_counter() - start
    except Capped:
        return None, cap
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _resident(field):
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) / 1024


def _measure_here(prepare, cap):
    warnings.simplefilter("ignore", UserWarning)
    work = prepare()
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = _resident("VmRSS")
    result, seconds = timed(work, cap)
    return {
        "result": result,
        "seconds": seconds,
        "added": _resident("VmHWM") - before,
        "peak": _resident("VmHWM"),
    }


def isolated(prepare, cap=0.0):
    """Run `prepare()()` in a new process: its result, its seconds, and the MB it added and peaked at."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pgmpy_actual.examples", "pgmpy.inference", "matplotlib.pyplot"])
    with context.Pool(1) as pool:
        return pool.apply(_measure_here, (prepare, cap))


@cache
def network(name):
    return examples.load_network(name)


@cache
def compiled(name):
    return ActualCauseInference(network(name))


def cause_sets(result):
    return {frozenset(cause.cause) for cause in result}


def duration(seconds):
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def require(condition, message):
    if not condition:
        raise SystemExit(f"Wrong result: {message}")
