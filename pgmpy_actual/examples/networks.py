"""The networks of the bnlearn repository (Scutari, bnlearn.com) that pgmpy's wheel ships, read offline."""

from __future__ import annotations

import gzip
from importlib.resources import files
from typing import Any

from pgmpy.models import LinearGaussianBayesianNetwork

from pgmpy_actual.errors import check_choice


def load_network(name: str) -> Any:
    """Load a network of the bnlearn repository [1]_ from pgmpy's own files, without a download.

    Parameters
    ----------
    name : str
        A discrete network such as "alarm" or "asia", or a Gaussian one such as "ecoli70".

    Returns
    -------
    DiscreteBayesianNetwork or LinearGaussianBayesianNetwork
        The pgmpy network, with its parameters.

    Raises
    ------
    OptionError
        If pgmpy ships no network of that name.

    References
    ----------
    .. [1] Scutari, the bnlearn repository, bnlearn.com.

    Examples
    --------
    >>> from pgmpy_actual import examples
    >>> len(examples.load_network("ecoli70"))
    46
    """
    folder = files("pgmpy") / "utils" / "example_models"
    shipped = {
        file.name.split(".")[0]: file for file in folder.iterdir() if file.name.endswith((".bif.gz", ".json"))
    }
    check_choice("name", name, sorted(shipped))
    if shipped[name].name.endswith(".json"):
        with shipped[name].open() as file:
            return LinearGaussianBayesianNetwork.load(file)
    from pgmpy.readwrite import BIFReader

    return BIFReader(string=gzip.decompress(shipped[name].read_bytes()).decode()).get_model()
