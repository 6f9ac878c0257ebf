"""Reading and writing. The core knows no file: each of these asks the plugin behind the hook `cfld_storage`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cfld_core.errors import MarketWarning, check_type
from cfld_core.extensions import TableSpec
from cfld_core.model.demand.former_ids import in_todays_ids
from cfld_core.model.market.labelled import is_frame
from cfld_core.model.market.market import Market
from cfld_core.registry import registry
from cfld_core.result import Result
from cfld_core.services.diagnosis import run_checks

PathLike = str | os.PathLike[str]


def read_market(
    path: PathLike | Mapping[str, Any], *, require_sites: bool = True, alone: bool = False, **options: float
) -> Market:
    """Read a market. What is doubtful in it is issued as a `MarketWarning`.

    Args:
        path: A market's folder, its settings file, a file that holds a whole market, or data frames by table name.
        require_sites: Whether it must have sites and levels. Without them it can be fitted, but not solved.
        alone: Whether it must be a workbook whose settings name no other file, as suits one that was uploaded.
        **options: For the file's reader, such as `alpha` and `beta` for the `.data` format.

    Raises:
        InputError: If it cannot be read. The message names the place and the cause.
    """
    check_type("The market", path, str | os.PathLike | Mapping, "a path, or a mapping of table names to frames")
    if not require_sites:
        options["require_sites"] = False
    if alone:
        options["alone"] = True
    source = path if isinstance(path, Mapping) else Path(path)
    market = registry().storage().read_market(source, options)
    for warning in (*market.warnings, *run_checks(market, "read")):
        warnings.warn(warning, MarketWarning, stacklevel=2)
    return market


def read_plan(path: PathLike, market: Market) -> dict[str, str]:
    """Read a plan, and check it against the market.

    Args:
        path: A table with the columns `site` and `level`, a saved result, or a data frame. A saved roll-out gives its
            finished plan, with a `MarketWarning` that its years are not counted.
        market: The market that the plan is for.

    Returns:
        The level of each new store by its site's id, and the change to each own store by the store's id.
    """
    check_type("The market", market, Market, "a Market")
    return registry().storage().read_plan(path if is_frame(path) else _path(path), market)


def read_result(path: PathLike) -> Result:
    """Open a result that was saved as JSON."""
    return registry().storage().read_result(_path(path))


def read_text(path: Path, spec: TableSpec, most_bytes: int) -> tuple[str, list[str]]:
    """Return a whole text file in whatever encoding it has, and a warning if that had to be guessed.

    Args:
        path: The file.
        spec: The table's settings, which may name the encoding.
        most_bytes: A larger file is refused.
    """
    return registry().storage().read_text(path, spec, most_bytes)


def write_market(market: Market, folder: PathLike) -> None:
    """Write `market` to a folder that is absent or empty."""
    check_type("The market", market, Market, "a Market")
    registry().storage().write_market(market, _path(folder))


def write_result(market: Market, result: Result, path: PathLike) -> None:
    """Save a result in the format that the suffix names. The file is replaced whole or not at all."""
    check_type("The market", market, Market, "a Market")
    check_type("The result", result, Result, "a Result, as from solve")
    registry().storage().write_result(market, in_todays_ids(market, result), _path(path))


def _path(path: PathLike) -> Path:
    check_type("The path", path, str | os.PathLike, "text or a Path")
    return Path(path)
