"""The core imports no plugin, no plugin imports another, and plugins use only what is public."""

import ast

import pytest
from helpers import ROOT

PUBLIC = {"cfld_core", "cfld_core.kit", "cfld_core.kit.scip"}
PLUGINS = sorted(ROOT.glob("plugins/*/src/cfld_*"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "import_module":
            yield getattr(node.args[0], "value", "")


@pytest.mark.parametrize("package", [ROOT / "cfld_core", *PLUGINS], ids=lambda path: path.name)
def test_packages_keep_apart(package):
    ours = {name for path in package.rglob("*.py") for name in imports(path) if name.startswith("cfld_")}
    assert ours
    assert {name for name in ours if name.partition(".")[0] != package.name} <= PUBLIC


def test_rich_lives_only_in_the_console():
    users = {path.parent.name for path in ROOT.glob("cfld_core/**/*.py") for name in imports(path) if "rich" in name}
    assert users == {"console"}
