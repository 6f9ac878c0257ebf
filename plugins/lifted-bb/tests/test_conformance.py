from cfld_core.kit import Conformance


class TestDefault(Conformance):
    solver = "lifted-bb"
    exact_when_steep = True


class TestByRegions(TestDefault):
    options = {"regions": "always"}
