import gc
import os

import pytest

# Each core has a worker already. This comes before NumPy is imported, and reaches every command that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
QUICK_SEEDS = 20


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("seed", 0) >= QUICK_SEEDS:
            item.add_marker("long")


def pytest_collection_finish():
    """Thousands of tests and every back end are loaded by now. The collector need not look at them again and again."""
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call():
    """A waiting solver's process is used again only in the same environment, which this would change for each test."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)


@pytest.fixture
def rogues(tmp_path):
    from helpers import ROOT, plugin_environment

    return plugin_environment(tmp_path / "site", rogues=(ROOT / "tests" / "rogues.py").read_text())
