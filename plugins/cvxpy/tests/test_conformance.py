from importlib.util import find_spec

import pytest

from cfld_core.kit import Conformance


class TestOnScip(Conformance):
    solver = "cvxpy"


@pytest.mark.skipif(not find_spec("gurobipy"), reason="gurobipy is not installed")
class TestOnGurobi(Conformance):
    solver = "cvxpy"
    options = {"backend": "GUROBI"}


@pytest.mark.skipif(not find_spec("cplex"), reason="cplex is not installed")
class TestOnCplex(Conformance):
    solver = "cvxpy"
    options = {"backend": "CPLEX"}
