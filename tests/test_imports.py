"""Who may import what, beyond the layers that .importlinter holds. See docs/contributors/architecture.md."""

import ast
import graphlib
import re
import subprocess
import sys

import grimp
import pytest
from cfld_report import parts as report_parts
from helpers import EXAMPLE, ROOT

import cfld_console
import cfld_core
import cfld_files
from cfld_console import output
from cfld_core import kit
from cfld_core.kit import gurobi, scip

CORE = ROOT / "cfld_core"
FILES, CONSOLE, EXPERIMENTS = (
    ROOT / f"plugins/standard/{name}/src/cfld_{name}" for name in ("files", "console", "experiments")
)
PLUGINS = sorted(ROOT.glob("plugins/*/src/cfld_*"))
PACKAGES = [path.name for path in (CORE, *ROOT.glob("plugins/standard/*/src/cfld_*"), *PLUGINS)]
MODULES = (cfld_core, kit, gurobi, scip, cfld_files, cfld_console, output, report_parts)
PUBLIC = {module.__name__ for module in MODULES} | {f"{m.__name__}.{name}" for m in MODULES for name in m.__all__}


def imports(path):
    """Everything that a file, or the files of a folder, import: each name with its module before it."""
    found = set()
    for file in path.rglob("*.py") if path.is_dir() else [path]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file}: a relative import would escape this test"
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "import_module":
                # A name that is not written out comes from a plugin, whose import it then is.
                found |= {name.value for name in node.args[:1] if isinstance(name, ast.Constant)}
    return found


def within(names, *packages):
    return {name for name in names if any(name == package or name.startswith(f"{package}.") for package in packages)}


def others(package):
    """What it imports of cfld's other packages."""
    return {name for name in imports(package) if name.startswith("cfld_")} - within(imports(package), package.name)


def test_the_core_needs_no_plugin_and_no_console():
    libraries = {name.partition(".")[0] for name in imports(CORE)} - sys.stdlib_module_names
    assert libraries == {"cfld_core", "gurobipy", "lazy_loader", "numpy", "pluggy", "psutil", "pyscipopt", "scipy"}
    for library, file in {"pyscipopt": "scip.py", "gurobipy": "gurobi.py"}.items():
        assert [path.name for path in CORE.rglob("*.py") if within(imports(path), library)] == [file]


def test_the_import_linter_knows_every_package():
    listed = set(re.findall(r"^    (cfld_\w+)$", (ROOT / ".importlinter").read_text(), re.MULTILINE))
    assert listed == set(PACKAGES)


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imported_by_module = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imported_by_module).static_order())  # This raises on a circle.
    assert order.index("cfld_core.model.market.market") < order.index("cfld_core.registry")


@pytest.mark.parametrize("package", [*PLUGINS, EXPERIMENTS], ids=lambda path: path.name)
def test_plugins_use_only_public_names(package):
    assert others(package)
    assert others(package) <= PUBLIC


@pytest.mark.parametrize("command", ["solve", "evaluate", "generate"])
def test_so_do_the_commands_that_others_start_from(command):
    used = {name for name in imports(CONSOLE / "commands" / f"{command}.py") if name.startswith("cfld_")}
    own_parts = within(used, "cfld_console.judging")  # With no plan or with several, evaluate hands over to these.
    assert used and used - own_parts <= PUBLIC


def test_files_know_neither_the_engine_nor_the_console():
    assert within(imports(FILES), "cfld_core")
    assert not within(imports(FILES), "cfld_core.engine", "click", "rich")


def loaded_by(code):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    return set(
        subprocess.run(
            [sys.executable, "-c", f"{report}; {code}"], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_a_solve_from_python_loads_no_console():
    loaded = loaded_by(f"import cfld_core as c; c.solve(c.read_market({str(EXAMPLE)!r}), 'scip-oa')")
    assert "pyscipopt" in loaded and not loaded & {"click", "rich"}


def test_help_loads_every_plugin_but_no_back_end():
    loaded = loaded_by("from cfld_console.main import main; sys.argv[1:] = ['--help']; main()")
    heavy = {"numba", "gurobipy", "cplex", "pyscipopt", "cvxpy", "matplotlib", "openpyxl", "pyogrio", "distributed"}
    heavy |= {"highspy", "pandas", "pyarrow", "python_calamine", "shapely", "scipy", "rich", "cfld_files.markets"}
    assert {path.name for path in PLUGINS} <= loaded
    assert not loaded & heavy
