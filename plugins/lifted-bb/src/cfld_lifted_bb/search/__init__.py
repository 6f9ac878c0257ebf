"""The search of one component. `search.py` has its outline, and the other files have its parts."""

from cfld_lifted_bb.search.main_tree import FIRST_TREE_EFFORT, TREE_BYTES
from cfld_lifted_bb.search.root import MAX_ROOT_RELAXATIONS, ROOT_ROUNDS
from cfld_lifted_bb.search.search import FIRST_PLAN_PASSES, LEAF_BYTES, Search, SearchSettings

__all__ = [
    "FIRST_PLAN_PASSES",
    "FIRST_TREE_EFFORT",
    "LEAF_BYTES",
    "MAX_ROOT_RELAXATIONS",
    "ROOT_ROUNDS",
    "TREE_BYTES",
    "Search",
    "SearchSettings",
]
