from cfld_core.kit import Conformance


class TestGreedy(Conformance):
    solver = "greedy"
    exact = False


class TestLocalSearch(TestGreedy):
    solver = "local-search"
