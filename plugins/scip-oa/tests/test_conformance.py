from cfld_core.kit import Conformance


class TestLifted(Conformance):
    solver = "scip-oa"
    exact_when_steep = True


class TestPapersCuts(Conformance):
    solver = "scip-oa"
    options = {"cuts": "tangent", "fractional": False, "start": False}


class TestIterative(Conformance):
    solver = "scip-oa-iterative"


class TestSubmodular(Conformance):
    solver = "scip-oa"
    options = {"cuts": "submodular", "start": False}
