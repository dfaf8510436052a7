"""The package tells its version."""

import re
from importlib.metadata import version
from pathlib import Path

import pgmpy_actual


def test_the_version_has_one_source():
    project = (Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8")
    assert re.findall(r"^version = (.*)", project, re.MULTILINE) == ['{ attr = "pgmpy_actual.__version__" }']
    assert pgmpy_actual.__version__ == version("pgmpy-actual"), "Reinstall after changing the version."
    assert "__version__" not in pgmpy_actual.__all__
