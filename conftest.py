import os

import pytest
from helpers import ROOT, plugin_environment


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call():
    """A waiting solver's process is used again only in the same environment, and this would change it for each test."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)


@pytest.fixture
def rogues(tmp_path):
    return plugin_environment(tmp_path / "site", rogues=(ROOT / "tests" / "rogues.py").read_text())
