import os

import pytest
from hypothesis import HealthCheck, settings

from pgmpy_actual import ActualCauseInference, examples

os.environ.setdefault("MPLBACKEND", "Agg")

common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=60, derandomize=True, **common)
settings.register_profile("thorough", max_examples=1500, **common)
settings.load_profile("quick")


@pytest.fixture
def rocks():
    return ActualCauseInference(examples.rock_throwing())


@pytest.fixture(scope="session")
def asia():
    return examples.load_network("asia")


@pytest.fixture(scope="session")
def alarm():
    return examples.load_network("alarm")
