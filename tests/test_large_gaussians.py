"""The posterior of a large Gaussian model is solved sparsely, and must equal that of the dense method."""

import numpy as np
import pytest
from builders import gaussian_network

from pgmpy_actual import ActualCauseInference
from pgmpy_actual.oracle.posterior import affine


def chain(length, slope):
    equations = {"X0": (1.0, {}, 2.0)}
    for i in range(1, length):
        slopes = {f"X{i - 1}": slope} | ({f"X{i - 5}": -0.2} if i % 7 == 6 else {})
        equations[f"X{i}"] = (0.3, slopes, 0.5 + i % 3)
    return ActualCauseInference(gaussian_network(equations))._system


def moments(hidden):
    means = dict(hidden.values(np.zeros((hidden.n_sources, 1))))
    weights = np.array([hidden.weights(variable) for variable in means])
    shifted = dict(hidden.values(np.ones((hidden.n_sources, 1))))
    assert np.allclose([shifted[v][0] - means[v][0] for v in means], weights.sum(axis=1))
    return np.ravel(list(means.values())), weights @ weights.T


@pytest.mark.parametrize("every", [2, 9, 1000])
def test_sparse_equals_dense(every):
    mechanisms = chain(250, 0.9).mechanisms
    known = [float(v % 5) if v % every == 1 else None for v in range(250)]
    sparse = affine.hidden_variables(mechanisms, known)
    assert isinstance(sparse, affine.Sparse)
    for ours, dense in zip(moments(sparse), moments(affine.Dense(mechanisms, known)), strict=True):
        assert np.allclose(ours, dense)


def test_an_explosive_chain_is_left_to_the_dense_method():
    assert isinstance(affine.hidden_variables(chain(250, 1.3).mechanisms, [None] * 250), affine.Dense)
