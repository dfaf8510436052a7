"""Models to try things on: textbook stories, the paper's SMK family, and the networks that pgmpy ships."""

from pgmpy_actual.examples.fault_trees import fault_tree
from pgmpy_actual.examples.networks import load_network
from pgmpy_actual.examples.steal_master_key import (
    black_box_smk,
    noisy_smk,
    non_boolean_smk,
    smk,
    smk_context,
    smk_sets,
)
from pgmpy_actual.examples.textbook import forest_fire, prisoner, rock_throwing, vote

__all__ = [
    "black_box_smk",
    "fault_tree",
    "forest_fire",
    "load_network",
    "noisy_smk",
    "non_boolean_smk",
    "prisoner",
    "rock_throwing",
    "smk",
    "smk_context",
    "smk_sets",
    "vote",
]
