from cfld_core.kit import Conformance


class TestPapersCuts(Conformance):
    solver = "gurobi-oa"


class TestLiftedAtPlansOnly(Conformance):
    solver = "gurobi-oa"
    options = {"cuts": "lifted", "fractional": False, "start": False}


class TestIterative(Conformance):
    solver = "gurobi-oa-iterative"
