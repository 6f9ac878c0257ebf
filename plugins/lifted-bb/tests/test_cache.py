"""The kernels' cache: which edits renew it, and how one small kernel loads in a process of its own."""

import ast
import os
import shutil
import subprocess
import sys

import pytest
from cfld_lifted_bb.runtime import jit

PROGRAM = """
import sys
from numba.core import caching, event

if sys.argv[1] == "renamed":  # As if a later Numba had other private methods.
    def load_overload(self, sig, context, load=caching.Cache._load_overload):
        context.refresh()
        return load(self, sig, context)

    caching.Cache.load_overload = load_overload
    caching.Cache.save_overload = caching.Cache._save_overload
    del caching.Cache._load_overload, caching.Cache._save_overload

import numpy as np
from cfld_lifted_bb.problem.weights import weights_from_tiles

with event.install_recorder("numba:compile") as compiled:
    assert weights_from_tiles(None, None, np.full(16, 0.5)).single.sum() == 8
print("compiled" if compiled.buffer else "loaded")
"""


def run(folder, numba="as it is"):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run([sys.executable, "-c", PROGRAM, numba], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbi", b"\x80\x05junk"), ("nbc", b"")])
def test_a_damaged_file_costs_one_compilation(tmp_path, suffix, content):
    assert run(tmp_path) == "compiled"
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(content)
    assert [run(tmp_path), run(tmp_path)] == ["compiled", "loaded"]


def test_without_numbas_private_methods_its_own_cache_is_used(tmp_path):
    assert [run(tmp_path, "renamed"), run(tmp_path, "renamed")] == ["compiled", "loaded"]


def imported_files(source):
    """The files of the package that a file imports, wherever in the file and in whichever form."""
    names = []
    for statement in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            assert statement.level == 0, f"{source} has a relative import, which this test cannot follow"
            names += [statement.module, *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    paths = [jit.PACKAGE.parent / (name.replace(".", "/") + ".py") for name in names]
    return {path for path in paths if path.is_relative_to(jit.PACKAGE) and path.is_file()}


def test_the_digest_covers_every_kernel_and_all_that_it_imports():
    covered = set(jit.compiled_sources(jit.PACKAGE))
    decorators = jit.PACKAGE / "runtime" / "jit.py"
    with_kernels = {source for source in jit.PACKAGE.rglob("*.py") if decorators in imported_files(source)}
    assert jit.PACKAGE / "regions" / "leaves.py" in with_kernels
    assert with_kernels <= covered
    for source in covered - {jit.PACKAGE / "compilation.py"}:  # It only calls what it imports.
        assert imported_files(source) <= covered, source


@pytest.mark.parametrize(
    ("edited", "renews"),
    [
        ("node/bound.py", True),
        ("node/workspace.py", True),
        ("runtime/lowering.py", True),
        ("tree/branching.py", True),
        ("compilation.py", True),
        ("search/search.py", False),
    ],
)
def test_an_edit_changes_the_digest_if_compiled_code_can_depend_on_it(tmp_path, edited, renews):
    package = shutil.copytree(jit.PACKAGE, tmp_path / "package", ignore=shutil.ignore_patterns("__pycache__"))
    with (package / edited).open("a") as source:
        source.write("# an edit\n")
    assert (jit.sources_digest(package) != jit.sources_digest(jit.PACKAGE)) == renews


def functions_marked(*decorators):
    for source in jit.PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.FunctionDef):
                marks = [ast.unparse(decorator) for decorator in node.decorator_list]
                if any(mark.startswith(decorators) for mark in marks):
                    yield node


def test_no_kernel_calls_an_entry_point_except_by_address():
    """The cache holds no code to link to, so such a kernel would crash if it were loaded before its callee."""
    entry_points = {function.name for function in functions_marked("entry_point")}
    assert {"relax", "set_rates"} <= entry_points
    for function in functions_marked("entry_point", "kernel", "inlined", "overridable", "overrides"):
        names = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
        assert not names & entry_points, function.name
