"""The user's process is left alone, and a real Ctrl-C is safe in every search."""

import gc
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from pgmpy_actual import StructuralModel
from pgmpy_actual.core.clock import Clock
from pgmpy_actual.models.expressions import parse
from pgmpy_actual.search.exact import sat

INTERRUPTED = """
import signal, time
from pgmpy_actual import ActualCauseInference, StructuralModel, examples

signal.signal(signal.SIGINT, signal.default_int_handler)
equations = {"Y": " and ".join(f"BS{k}" for k in range(150))}
for k in range(150):
    equations |= {f"SH{k}": f"S{k} and G", f"BH{k}": f"B and not SH{k}", f"BS{k}": f"SH{k} or BH{k}"}
rocks = ActualCauseInference(StructuralModel.from_equations(equations))
seen = {f"S{k}": 1 for k in range(150)} | {"G": 1, "B": 1}
noisy, context = ActualCauseInference(examples.noisy_smk(6)), examples.smk_context(6, seed=0)
jobs = [(rocks, "query", "Y", seen, {"search": search}) for search in ["exact"] * 6 + ["isi", "beam"]]
jobs += [(rocks, "query", "Y", seen, {"definition": "updated"})]
jobs += [(rocks, method, "Y", seen, {}) for method in ["responsibility", "sufficient_causes"]]
jobs += [(noisy, "query", {"SMK": 1}, context, {"evaluator": own}) for own in ["auto", "lucb"]]
for infer, method, outcome, evidence, options in jobs:
    try:
        print("go", flush=True)
        deadline = time.time() + 20
        while time.time() < deadline:
            getattr(infer, method)(outcome, evidence, show_progress=False, **options)
        raise SystemExit("The Ctrl-C was lost.")
    except KeyboardInterrupt:
        print(infer.partial_result is not None, flush=True)
"""

FREED = """
import numpy as np, pgmpy.models, sklearn.ensemble
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * 4096
import pgmpy_actual
before, arrays = resident(), [np.ones(2**20) for _ in range(20)]
last = np.ones(2**20)
del arrays
print(resident() - before)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It sends a Unix signal.")
def test_a_real_ctrl_c_in_every_search():
    kept = []
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED], stdout=subprocess.PIPE, text=True) as child:
        while child.stdout.readline() == "go\n":
            time.sleep(0.1 + 0.013 * len(kept))
            child.send_signal(signal.SIGINT)
            kept.append(child.stdout.readline() == "True\n")
    # A signal that lands between two queries has no result to keep.
    assert child.returncode == 0 and len(kept) == 13 and sum(kept) >= 7


def test_a_solver_is_freed_by_code_that_cannot_swallow_a_ctrl_c(monkeypatch):
    freed, python_calls = [], []
    monkeypatch.setattr(sat.pysolvers, "minisat22_del", freed.append)
    dropped, closed = (sat.Solver([[1, 2]], 2, Clock()) for _ in range(2))
    handles = [closed._solver.minisat, dropped._solver.minisat]
    closed.close()
    sys.setprofile(lambda frame, event, _: event == "call" and python_calls.append(frame.f_code.co_name))
    del dropped, closed
    sys.setprofile(None)
    assert not python_calls and [own for own in freed if own in handles] == handles


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_freed_arrays_go_back_to_the_system():
    assert int(subprocess.run([sys.executable, "-c", FREED], capture_output=True, check=True).stdout) < 80e6


def test_parsing_neither_warns_nor_touches_the_filters():
    with warnings.catch_warnings(), ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("error")
        before = list(warnings.filters)
        text, states = r"1if Path == 'C:\dir' else 0", {"Path": ["C:\\dir", "other"]}
        models = list(pool.map(lambda _: StructuralModel.from_equations({"Y": text}, states), range(200)))
        assert warnings.filters == before and models[0].states["Y"] == [0, 1]


def test_threads_can_parse_while_the_garbage_collector_runs_python_code(request):
    class Garbage:
        def __init__(self):
            self.cycle = self

        def __del__(self):
            time.sleep(0)  # Another thread may run now.

    def parse_at(depth):
        Garbage()
        return parse_at(depth - 1) if depth else parse("1 if a == b else 2 + c * (d - e)")

    thresholds = gc.get_threshold()
    request.addfinalizer(lambda: gc.set_threshold(*thresholds))
    gc.set_threshold(20)
    with ThreadPoolExecutor(4) as pool:
        assert {len(own.names) for own in pool.map(parse_at, [0, 1, 2, 3] * 200)} == {5}
