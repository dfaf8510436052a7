"""What users pickled with an earlier release still opens. The files are never to be written again."""

import pickle
from pathlib import Path

from builders import causes, found

from pgmpy_actual import ISI, LUCB, ActualCauseInference, BeamSearch, ExactSearch, NaiveSampling, examples


def stored(name):
    return pickle.loads((Path(__file__).parent / "stored" / name).read_bytes())


def test_options_and_models_of_format_1():
    options, model, box = stored("format_1_options.pickle")
    assert options == [
        BeamSearch(beam_size=7),
        ISI(max_steps=3),
        ExactSearch(),
        LUCB(batch_size=4),
        NaiveSampling(n_samples=9),
    ]
    assert model.states == examples.non_boolean_smk(1).states
    fresh = examples.black_box_smk(examples.smk_context(1, seed=0))
    assert found(ActualCauseInference(box).query("SMK")) == found(ActualCauseInference(fresh).query("SMK"))


def test_results_of_format_1_gain_the_new_fields():
    result, verdict = stored("format_1_random.pickle")
    assert found(result) == causes("smoke", "lung", "either") and verdict and verdict.support is None
    assert {cause.support for cause in result.ranked()} == {None}
    assert result.ranked()[0].interval[1] == min(cause.interval[1] for cause in result)
    assert result.to_dict()["format_version"] == 2 and result.to_dataframe()["support"].isna().all()
    assert (
        "error rate 0.01" in str(result)
        and "lung = yes caused" in result.explain()
        and result.ranked().plot()
    )
    assert pickle.loads(pickle.dumps(result)) == result


def test_results_of_format_2():
    result, verdict = stored("format_2.pickle")
    assert [(cause.cause, cause.support) for cause in result.ranked()] == [({"Rest": 1}, 300)]
    assert (result.near_misses[0].status, result.stopped_by, verdict.support) == (
        "too little data",
        "data",
        3,
    )
    assert result.plot()
