"""The flags that override what a market's files say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import click

from cfld_console.flags.bundling import Decorator, LaterOption, bundle
from cfld_console.flags.outputs import Outputs
from cfld_console.output import warn
from cfld_core import Market, diagnose
from cfld_core.errors import quoted, within
from cfld_files import Reading
from cfld_files.markets.reading import read

_LIMITS = ("max_open", "budget", "investment_budget", "max_closures", "min_sales", "max_own_loss", "min_share")


@dataclass(frozen=True, kw_only=True)
class MarketOptions:
    """What the command line says about a market. A value of None leaves the market as its files have it.

    Attributes:
        max_open: The most new stores to open.
        budget: The most that a plan may cost.
        alpha: For a `.data` file, the factor on the distances to competitors.
        beta: For a `.data` file, the decay rate.
        require: The ids of sites that must open.
        forbid: The ids of sites that must stay closed.
        investment_budget: The most that a plan may invest.
        max_closures: The most own stores to close.
        min_sales: The least that each new store must sell.
        max_own_loss: The largest part of its sales that an unchanged own store may lose.
        min_share: The least share of all demand that the company must have.
    """

    max_open: int | None = None
    budget: float | None = None
    alpha: float | None = None
    beta: float | None = None
    require: Sequence[str] = ()
    forbid: Sequence[str] = ()
    investment_budget: float | None = None
    max_closures: int | None = None
    min_sales: float | None = None
    max_own_loss: float | None = None
    min_share: float | None = None

    def load(self, path: Path, outputs: Outputs | None = None, *, require_sites: bool = True) -> Reading:
        """Read a market, apply the flags, print its warnings, and check that the outputs suit it.

        Args:
            path: The market's folder or file.
            outputs: The files that the command is to write, if any.
            require_sites: Whether a market without sites or levels is an error.

        Returns:
            The market with the flags applied, its warnings, and the files that it came from.

        Raises:
            InputError: If the market cannot be read, or an output cannot be written.
        """
        reading = read(path, _given(alpha=self.alpha, beta=self.beta), require_sites=require_sites)
        market = self.apply(reading.market)
        warnings = diagnose(market)
        warn(warnings)
        if outputs:
            outputs.check(market, reading.files)
        return replace(reading, market=market, warnings=warnings)

    def apply(self, market: Market) -> Market:
        """Return the market with these limits, and with these sites required or forbidden.

        Raises:
            InputError: If a site is unknown, or a limit is out of range.
        """
        if self.require or self.forbid:
            with within(f"{market.name}, --require or --forbid: "):
                market = market.with_sites(require=self.require, forbid=self.forbid)
        limits = _given(**{name: getattr(self, name) for name in _LIMITS})
        return market.with_settings(**limits) if limits else market


def _given(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _amount(value: object) -> float:
    """Read an amount. A separator of thousands is refused, since elsewhere it is a decimal comma."""
    try:
        return float(str(value))
    except ValueError:
        advice = "Write it without separators or units, as 9000000 or 9e6 for 9 million."
        raise click.BadParameter(f"{quoted(str(value))} is not a number. {advice}") from None


def _share(value: object) -> float:
    """Read a share that is given as a fraction or as a percentage."""
    text = str(value).strip()
    try:
        return float(Decimal(text[:-1]) / 100) if text.endswith("%") else float(text)
    except (ValueError, ArithmeticError):
        raise click.BadParameter(f"{quoted(text)} is not a share. Write one such as 0.2 or 20%.") from None


def market_options() -> Decorator:
    """Add the flags that override a market, such as `--max-open`, `--investment-budget` and `--require`.

    Returns:
        A decorator for a command, which then gets a `MarketOptions` as its argument `markets`.
    """
    return bundle(
        "markets",
        MarketOptions,
        click.Option(["--max-open"], type=int, metavar="P", help="Open at most P new stores."),
        click.Option(["--budget"], type=_amount, metavar="B", help="Spend at most B in a period."),
        LaterOption("--investment-budget", type=_amount, metavar="I", help="Invest at most I."),
        LaterOption("--max-closures", type=int, metavar="N", help="Close at most N own stores."),
        LaterOption("--min-sales", type=_amount, metavar="S", help="Each new store sells at least S."),
        LaterOption("--max-own-loss", type=_share, metavar="SHARE", help="No unchanged own store loses more, as 0.1."),
        LaterOption("--min-share", type=_share, metavar="SHARE", help="Reach this market share, as 0.25."),
        click.Option(["--require"], multiple=True, metavar="SITE", help="Open this site. Repeat it for more."),
        click.Option(["--forbid"], multiple=True, metavar="SITE", help="Keep this site closed. Repeat it for more."),
        click.Option(["--alpha"], type=float, help="For .data files: scales competitors' distances.  [default: 1]"),
        click.Option(["--beta"], type=float, help="For .data files: the decay rate.  [default: 1]"),
    )
