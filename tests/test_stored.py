"""What users pickled with an earlier release still opens. The files are never to be written again."""

import pickle
from pathlib import Path

from builders import found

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
