"""`BlackBoxModel`."""

import numpy as np
import pandas as pd
import pytest
from builders import causes, found

from pgmpy_actual import (
    ActualCauseInference,
    BlackBoxModel,
    EvidenceError,
    ModelError,
    OptionError,
    SimulationError,
    examples,
)

STATES = {"Fire": ["out", "lit"], "Match": [0, 1], "Oxygen": [0, 1]}
PARENTS = {"Fire": ["Match", "Oxygen"]}


def fire(do):
    world = {"Match": 1, "Oxygen": 1} | do
    return {"Fire": "lit" if world["Match"] and world["Oxygen"] else "out"} | world


def fire_frame(do):
    worlds = do.fillna({"Match": 1, "Oxygen": 1})
    return worlds.assign(Fire=np.where(worlds["Match"] * worlds["Oxygen"], "lit", "out"))


def chancy_fire(do, rng):
    world = {"Match": int(rng.random() < 0.5), "Oxygen": 1} | do
    return {"Fire": "lit" if rng.random() < (0.1 + 0.8 * world["Match"]) * world["Oxygen"] else "out"} | world


def infer(simulate, states=STATES, **options):
    return ActualCauseInference(BlackBoxModel(simulate, states, **options))


@pytest.mark.parametrize("parents", [None, PARENTS])
@pytest.mark.parametrize(("simulate", "vectorized"), [(fire, False), (fire_frame, True)])
def test_a_deterministic_box(simulate, vectorized, parents):
    box = infer(simulate, vectorized=vectorized, parents=parents)
    assert found(box.query("Fire")) == causes("Match", "Oxygen")
    assert box.is_cause({"Match": 1}, "Fire")
    assert list(box.simulate({"Match": 0}, n_samples=2)["Fire"]) == ["out", "out"]
    assert list(box.responsibility("Fire")["responsibility"]) == [1, 1]


def test_calls_are_cached_and_counted():
    calls = []
    names = [f"X{i}" for i in range(16)]

    def simulate(do):
        calls.append(frozenset(do.items()))
        world = dict.fromkeys(names, 1) | do
        return world | {"Y": any(world[name] for name in names[:9])}

    result = infer(simulate, dict.fromkeys([*names, "Y"], (0, 1))).query("Y", seed=0)
    assert found(result) == {frozenset(names[:9])} and result[0].minimal and not result.complete
    assert result.stats["oracle_calls"] == len(calls) <= len(set(calls)) + 1


def test_a_large_cause_that_no_sweep_in_one_direction_finds():
    actual = {f"X{i}": i % 2 for i in range(30)}

    def simulate(do):
        world = actual | do
        return world | {"Y": any(world[f"X{i}"] == i % 2 for i in range(10))}

    assert found(infer(simulate, dict.fromkeys([*actual, "Y"], (0, 1))).query("Y", seed=0)) == {
        frozenset(list(actual)[:10])
    }


def test_black_box_smk_has_the_causes_of_its_equations():
    context = examples.smk_context(6, seed=2)
    attacks = [f"((FS_{i} or FN_{i}) and (FF_{i} or FDB_{i})) or (A_{i} and AD_{i})" for i in range(1, 7)]
    exact = ActualCauseInference(examples.smk(6)).query(
        " or ".join(attacks), context, variables=list(context)
    )
    assert found(ActualCauseInference(examples.black_box_smk(context)).query("SMK", seed=0)) == found(exact)


def test_a_stochastic_box_keeps_its_observed_roots():
    box, seen = infer(chancy_fire, stochastic=True, parents=PARENTS), {"Match": 1, "Fire": "lit"}
    result = box.query("Fire", seen, seed=0)
    assert {next(iter(c.cause)): c.p_outcome for c in result} == pytest.approx(
        {"Match": 0.1, "Oxygen": 0}, abs=0.06
    )
    assert result.noise == "resample" and result == box.query("Fire", seen, seed=0)
    with pytest.raises(EvidenceError, match="which state 'Fire' had"):
        box.query("Fire", seed=0)
    with pytest.raises(OptionError, match="no intervention at all"):
        box.query("Fire", {"Match": 1, "Fire": "out"}, seed=0)


def test_blame_in_a_stochastic_box_replays_its_random_numbers():
    table = infer(chancy_fire, stochastic=True).responsibility({"Fire": "lit"}, n_samples=400, seed=0)
    assert table.set_index(["variable", "state"])["probability"]["Match", 1] == pytest.approx(0.8, abs=0.08)


def test_a_continuous_variable():
    def simulate(do):
        load = do.get("Load", 7.5)
        return {"Load": load, "Delay": load**2}

    model = BlackBoxModel(simulate, {"Load": float, "Delay": float})
    (cause,) = ActualCauseInference(model, alternatives={"Load": [7, 2]}).query("Delay > 20")
    assert (cause.cause, cause.counterfactual) == ({"Load": 7.5}, {"Load": 2.0})


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_shows_the_intervention(vectorized):
    def fragile(do):
        if np.any(do.get("Oxygen") == 0):
            raise ZeroDivisionError("no air")
        return fire_frame(do) if vectorized else fire(do)

    with pytest.raises(SimulationError, match=r"no air.*{'Oxygen': 0}") as caught:
        infer(fragile, vectorized=vectorized).query("Fire")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("simulate", "options", "message"),
    [
        (lambda do: None, {}, "must return a mapping"),
        (lambda do: {"Fire": "lit"}, {}, "left out 'Match', 'Oxygen'"),
        (lambda do: fire(do) | {"Fire": "smoke"}, {}, "'smoke' is not a state of 'Fire'"),
        (lambda do: pd.DataFrame(), {"vectorized": True}, "1 rows"),
        (lambda do: fire_frame(do).assign(Oxygen=5), {"vectorized": True}, "5.* is not a state of 'Oxygen'"),
        (fire, {"parents": {"Fire": ["Spark"]}}, "'Spark'"),
        (fire, {"parents": {"Fire": ["Match"], "Match": ["Fire"]}}, "cycle"),
    ],
)
def test_a_box_that_breaks_its_contract(simulate, options, message):
    with pytest.raises(ModelError, match=message):
        infer(simulate, **options).query("Fire")


def test_questions_that_a_box_cannot_answer():
    with pytest.raises(EvidenceError, match="Match = 0, but"):
        infer(fire).query("Fire", {"Match": 0})
    for search, message in [("isi", "needs the graph"), ("exact", "black box")]:
        with pytest.raises(OptionError, match=message):
            infer(fire).query("Fire", search=search)


def test_a_skipped_draw_does_not_shift_the_later_ones():
    def coin(rng):
        return int(rng.random() < 0.5)

    def in_turn(do, rng):
        a = do["A"] if "A" in do else coin(rng)
        b = do["B"] if "B" in do else coin(rng)
        return {"A": a, "B": b, "Y": b}

    def in_a_loop(do, rng):
        world = {name: do[name] if name in do else coin(rng) for name in "AB"}
        return world | {"Y": world["B"]}

    states, seen = dict.fromkeys("ABY", (0, 1)), {"A": 0, "B": 1, "Y": 1}
    table = infer(in_turn, states, stochastic=True).responsibility("Y", seen, n_samples=50, seed=0)
    assert dict(zip(table["variable"], table["responsibility"], strict=True)) == {"A": 0, "B": 1}
    with pytest.raises(ModelError, match="a loop in simulate"):
        infer(in_a_loop, states, stochastic=True).responsibility("Y", seen, seed=0)


def test_a_rare_case_is_not_overruled_by_what_usually_happens():
    def simulate(do, rng):
        fault = do.get("Fault", int(rng.random() < 1e-9))
        return {"Fault": fault, "Alarm": fault}

    box = infer(simulate, {"Fault": [0, 1], "Alarm": [0, 1]}, stochastic=True, parents={"Alarm": ["Fault"]})
    assert found(box.query({"Alarm": 1}, {"Fault": 1}, seed=0)) == causes("Fault")
    with pytest.raises(EvidenceError, match="does not determine 'Fault'"):
        box.is_cause({"Fault": 1}, {"Alarm": 1}, seed=0)


def test_nothing_is_presumed_of_a_case_beyond_the_usual_readings():
    def simulate(do, rng):
        temperature = do.get("Temperature", rng.normal(37, 0.3))
        fever, drug = do.get("Fever", int(temperature > 39)), do.get("Drug", 1)
        fine = not fever or (drug and temperature > 39)
        return {"Temperature": temperature, "Fever": fever, "Drug": drug, "Fine": int(fine)}

    states = {"Temperature": float, "Fever": [0, 1], "Drug": [0, 1], "Fine": [0, 1]}
    box = BlackBoxModel(simulate, states, stochastic=True)
    infer = ActualCauseInference(box, alternatives={"Temperature": [37]})
    assert "Fever" in infer.query("Fine", {"Temperature": 40.0, "Fine": 1}, seed=0).unobserved
    assert found(infer.query("Fine", {"Temperature": 37.1, "Fine": 1}, seed=0)) == causes("Fever")


def test_nothing_is_presumed_of_usual_states_that_never_occur_together():
    def simulate(do, rng):
        a, fault = do.get("A", int(rng.random() < 0.5)), do.get("Fault", int(rng.random() < 1e-6))
        return {"A": a, "Fault": fault, "B": a ^ fault}

    states = {name: [0, 1] for name in ["A", "Fault", "B"]}
    infer = ActualCauseInference(BlackBoxModel(simulate, states, stochastic=True))
    assert infer.query("B", {"A": 0, "B": 1}, seed=0).unobserved == ("Fault",)
    assert infer.query("B", {"A": 1, "B": 1}, seed=0).unobserved == ()


def test_a_default_in_a_stochastic_box_must_be_observed():
    def simulate(do, rng):
        x = do.get("X", 1)
        return {"X": x, "H": int(rng.random() < (0.9 if x else 0.1)), "Y": x}

    infer = ActualCauseInference(BlackBoxModel(simulate, {name: [0, 1] for name in "XHY"}, stochastic=True))
    for ask in (infer.query, lambda *question, **options: infer.is_cause("X", *question, **options)):
        with pytest.raises(EvidenceError, match="defaults names 'H'"):
            ask("Y", {"X": 1, "Y": 1}, defaults={"H": 1}, seed=0)
    result = infer.query("Y", {"X": 1, "H": 1, "Y": 1}, defaults={"H": 1}, seed=0)
    assert result[0].contingency == {"H": 1}
