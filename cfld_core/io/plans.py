"""Reading a plan: a table with the columns site and level, or a saved result."""

from pathlib import Path

from cfld_core.errors import InputError, Problems, quoted
from cfld_core.evaluation import locate
from cfld_core.extensions import TableSpec
from cfld_core.io.files import PathLike
from cfld_core.io.reading import open_table
from cfld_core.io.results import read_result
from cfld_core.io.tables import read_columns
from cfld_core.market import Market


def read_plan(path: PathLike, market: Market) -> dict[str, str]:
    """The plan as {site id: level id}, checked against the market's sites and levels."""
    path, problems = Path(path), Problems()
    index = {site: number for number, site in enumerate(market.sites.ids)}
    if path.suffix.lower() == ".json":
        result = read_result(path)
        if result.profit is None:
            raise InputError(f"{path}: this result has no plan; its status is {result.status}.")
        rows = [(f"{path.name}, plan entry {n}", one.site, one.level) for n, one in enumerate(result.plan, 1)]
    else:
        spec = TableSpec(name="plan")
        read = read_columns(open_table(path, spec), spec, problems)
        problems.raise_any()
        pairs = enumerate(zip(read.texts["site"], read.texts["level"], strict=True))
        rows = [(read.place(row, "level" if site in index else "site"), site, level) for row, (site, level) in pairs]
    plan: dict[str, str] = {}
    for place, site, level in rows:
        try:
            locate(market, index, site, level)
        except InputError as error:
            problems.add(f"{place}: {error}")
        if site in plan:
            problems.add(f"{place}: the site {quoted(site)} is opened twice. Keep one row.")
        plan[site] = level
    problems.raise_any()
    return plan
