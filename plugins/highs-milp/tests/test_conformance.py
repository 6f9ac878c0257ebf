from cfld_core.kit import Conformance


class TestConformance(Conformance):
    solver = "highs-milp"
