"""What several test files share."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

from cfld_console.main import main
from cfld_core import InputError, diagnose, read_market

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
EXAMPLE = ROOT / "examples" / "riverton"
CFLD = [sys.executable, "-m", "cfld_core"]
PATIENCE = 120  # seconds before a test gives up on a process; no test measures speed

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the markets in ../shared/data are not here")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

TABLES = {
    "zones.csv": "id,x,y,demand\nMünster,0,0,1200.5\n007,4,0,2300\n",
    "sites.csv": "id,x,y,fixed_cost\nA,1,1,100\nB,3,1,150\n",
    "levels.csv": "id,attractiveness,cost\nsmall,10,20\nlarge,30,90\n",
    "competitors.csv": "id,x,y,attractiveness\nrival,2,2,25\n",
}


def write_folder(folder, **files):
    """A small market. Keywords replace files: zones="...", market="..." for market.toml, None to omit.

    A keyword with a dot in it is the whole name of a file.
    """
    folder.mkdir(exist_ok=True)
    suffixes = {name: "" if "." in name else ".toml" if name == "market" else ".csv" for name in files}
    named = {name + suffixes[name]: text for name, text in files.items()}
    for name, text in (TABLES | named).items():
        if text is not None:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def workbook(path, tables, settings, header=True):
    """Save data frames as the sheets of a workbook, with a further sheet for the settings."""
    import pandas as pd

    with pd.ExcelWriter(path) as book:
        for name, frame in tables.items():
            frame.to_excel(book, sheet_name=name, index=False)
        rows = pd.DataFrame(settings.items(), columns=["setting", "value"])
        rows.to_excel(book, sheet_name="settings", index=False, header=header)
    return path


def browser_path():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    path = os.environ.get("CFLD_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    assert path, "Install Chromium, or name a Chromium-based browser in CFLD_BROWSER."
    return path


def cfld(*arguments, status=0, cwd=None, **process_options):
    """Run a command, and check its exit status and that it shows no traceback.

    It runs in this process, which saves the imports, unless it needs one of its own for `env`, `stdout` or the like.
    """
    if process_options:
        return cfld_process(*arguments, status=status, cwd=cwd, **process_options)
    with chdir(cwd or "."):
        return checked(call_main(arguments), status)


def cfld_process(*arguments, status=0, **options):
    """As `cfld`, but always in a new process."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    done = subprocess.run([*CFLD, *map(str, arguments)], text=True, timeout=PATIENCE * 3, **streams | options)
    return checked(done, status)


def checked(done, status):
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, (done.stdout, done.stderr)
    return done


def call_main(arguments):
    """Call the command's real `main`, and return what its process would have left."""
    command = ["cfld", *map(str, arguments)]
    with (
        captured("stdout", 1) as stdout,
        captured("stderr", 2) as stderr,
        warnings_as_in_a_new_process(),
        patch.object(sys, "argv", command),
        patch.dict(os.environ),  # --debug sets a variable.
        patch("gc.freeze"),  # This process goes on, and must still collect its garbage.
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return subprocess.CompletedProcess(command, ending.value.code, stdout.getvalue(), stderr.getvalue())


@contextmanager
def captured(stream_name, descriptor):
    """Collect all that goes to a standard stream, from compiled code and from a solver's process too."""
    text = io.StringIO()
    with tempfile.TemporaryFile("w+", encoding="utf-8", buffering=1) as file:
        original = os.dup(descriptor)
        os.dup2(file.fileno(), descriptor)
        try:
            with patch.object(sys, stream_name, file):
                yield text
        finally:
            os.dup2(original, descriptor)
            os.close(original)
        file.seek(0)
        text.write(file.read())


@contextmanager
def warnings_as_in_a_new_process():
    """Let Python's warnings reach standard error, where a user would see them. Pytest would hold them back."""

    def show(message, category, filename, lineno, file=None, line=None):
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno, line))

    with warnings.catch_warnings():
        warnings.resetwarnings()
        for hidden in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", hidden)
        warnings.showwarning = show
        yield


def cfld_json(*arguments, **options):
    return strict_json(cfld(*arguments, "--json", **options).stdout)


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def start(*arguments, **options):
    command = [*CFLD, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def read_csv(path):
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def plugin_environment(folder, **modules):
    """An environment in which these module sources are installed plugins."""
    folder.mkdir(exist_ok=True)
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source)
        info = folder / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[cfld]\n{name} = {name}\n")
    return os.environ | {"PYTHONPATH": str(folder), "MARKS": str(folder)}


def marks(environment):
    """The process ids of the rogue solvers that have started."""
    return [int(path.stem) for path in Path(environment["MARKS"]).glob("*.pid")]


def said(path):
    """The error that reading a market gives, or else all of its warnings."""
    try:
        return "\n".join(diagnose(read_market(path)))
    except InputError as error:
        return str(error)


def hints(message):
    """The settings that a message advises, each as (table, TOML lines)."""
    found = re.findall(r"\bput (\w+ = (?:(?!\bput ).)*?) under \[(\w+)\]", message)
    return [(table, re.sub(r" and (?=\w+ = )", "\n", lines)) for lines, table in found]


def follow(folder, choice=0):
    """Do as a hint says, to the letter, and read the market again."""
    table, lines = hints(said(folder))[choice]
    path = folder / "market.toml"
    before = path.read_text(encoding="utf-8") if path.exists() else ""
    for key in tomllib.loads(lines):  # A hint gives the whole line.
        before = re.sub(rf"(\[{table}\][^[]*?)^{key} *=.*$", r"\1", before, flags=re.MULTILINE)
    head, _, tail = before.partition(f"[{table}]")
    path.write_text(f"{head}\n[{table}]\n{lines}\n{tail}", encoding="utf-8")
    return read_market(folder)
