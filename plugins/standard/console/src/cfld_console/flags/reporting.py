"""The flags that say what goes into a report, and the flows that go beside it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import click

from cfld_briefing.briefing import check_base_map, checked_threshold
from cfld_briefing.flows import THRESHOLD
from cfld_console.flags.bundling import PATH, Decorator, bundle
from cfld_console.flags.outputs import Outputs
from cfld_console.output import error, warn
from cfld_core import InputError, Market, Result, Tables
from cfld_core.model.market.market import CAPTIONS
from cfld_files import Briefing, Reading, Section
from cfld_files.export import Content


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """What the command line says about a report.

    Attributes:
        title: The report's title. None leaves that of the market's settings, as for the next two.
        currency: The unit of money, such as `"€"`.
        period: The period that demand and costs cover, such as `"year"`.
        include: The `.json` files of other commands, whose sections join the report.
        base_map: The address of map tiles, with `{z}`, `{x}` and `{y}`.
        base_map_credit: The credit that the maker of the tiles asks for.
        output_flows: The files to save the flows from zones to stores in.
        flows_above: The least share of its zone's demand that a flow needs in order to be saved.
    """

    title: str | None = None
    currency: str | None = None
    period: str | None = None
    include: Sequence[Path] = ()
    base_map: str = ""
    base_map_credit: str = ""
    output_flows: Sequence[Path] = ()
    flows_above: float = THRESHOLD

    def check(self, outputs: Outputs, reading: Reading, inputs: Iterable[Path] = ()) -> None:
        """Fail now, not after the work, if a flag is wrong, a file cannot be read, or one would be lost.

        Args:
            outputs: The files that the command is to write.
            reading: The market as it was read.
            inputs: Any further files that the command reads.

        Raises:
            InputError: If the report or the flows could not be written as asked.
        """
        checked_threshold("--flows-above", self.flows_above)
        check_base_map(self.base_map, reading.market)
        if self._sections and not outputs.paths:
            raise InputError("--include adds to a report, and none is asked for. Add --output report.html.")
        outputs.check(inputs=self.include)
        flow_files = {path.resolve() for path in self.output_flows}
        for path in outputs.paths:
            if path.resolve() in flow_files:
                raise InputError(f"{path.name}: this file is named by two flags. Choose another name for the flows.")
        self._flow_outputs.check(inputs=[*reading.files, *self.include, *inputs])

    def save(
        self, outputs: Outputs, market: Market, result: Result, *first: Content, sections: Iterable[Section] = ()
    ) -> bool:
        """Write the outputs as `Outputs.save` does, with the report's flags applied, and then the flows.

        Args:
            outputs: The files to write.
            market: The market.
            result: The result. A file gets it only if none of `first` suits the file's suffix.
            first: The command's other contents, such as its tables.
            sections: The command's own parts of the report. They stand before those of `include`.

        Returns:
            Whether all the files were written.
        """
        briefing = self._briefing(market, result, sections)
        if result.profit is not None:
            self._warn_of_included_sections(briefing)
        saved_outputs = outputs.save(*first, briefing, market=briefing.market, about=result)
        saved_flows = self._save_flows(briefing)
        return saved_outputs and saved_flows

    def _briefing(self, market: Market, result: Result, sections: Iterable[Section] = ()) -> Briefing:
        all_sections = [*sections, *self._sections]
        return Briefing(self._with_captions(market), result, all_sections, self.base_map, self.base_map_credit)

    def _with_captions(self, market: Market) -> Market:
        captions = {name: getattr(self, name) for name in CAPTIONS if getattr(self, name) is not None}
        return market._with(**captions) if captions else market

    def _warn_of_included_sections(self, briefing: Briefing) -> None:
        """Warn of each section that was worked out for another market or plan."""
        for path, section in zip(self.include, self._sections, strict=True):
            doubt = briefing.doubt(section)
            if doubt:
                warn([f"{path}: {doubt}"])

    def _save_flows(self, briefing: Briefing) -> bool:
        if not self.output_flows:
            return True
        result = briefing.result
        if result.profit is None:  # There is nothing to save, and `save` says what becomes of each file.
            return self._flow_outputs.save(about=result)
        try:
            flows = briefing.flow_table(self.flows_above)
        except InputError as problem:
            error(f"{self.output_flows[0]}: {problem}")
            return False
        return self._flow_outputs.save(Tables(data=flows, views=[flows]), about=result)

    @cached_property
    def _sections(self) -> list[Section]:
        return [Section.read(path) for path in self.include]

    @property
    def _flow_outputs(self) -> Outputs:
        return Outputs(self.output_flows, [Tables])


def report_options() -> Decorator:
    """Add the flags of a report, such as `--title`, `--include` and `--output-flows`.

    Returns:
        A decorator for a command, which then gets a `ReportOptions` as its argument `report`.
    """
    return bundle(
        "report",
        ReportOptions,
        click.Option(["--title"], metavar="TEXT", help="Of the report. This and the next two can also be settings."),
        click.Option(["--currency"], metavar="TEXT", help="Such as € or USD."),
        click.Option(["--period"], metavar="TEXT", help="That demand and costs cover, such as year."),
        click.Option(
            ["--include"],
            type=PATH,
            multiple=True,
            metavar="FILE",
            help="Add the .json of fit, explain, rival, rollout or sweep to the report. Repeat it for more.",
        ),
        click.Option(
            ["--base-map"], default="", metavar="URL", help="Map tiles, with {z}, {x} and {y}, for the report."
        ),
        click.Option(["--base-map-credit"], default="", metavar="TEXT", help="As the maker of the tiles asks."),
        click.Option(
            ["--output-flows"],
            type=PATH,
            multiple=True,
            metavar="FILE",
            help="Save zone-to-store flows as .csv or .xlsx.",
        ),
        click.Option(
            ["--flows-above"],
            type=float,
            default=THRESHOLD,
            show_default=True,
            metavar="SHARE",
            help="Only flows of at least this share of their zone's demand.",
        ),
    )
