"""cfld summary"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import click

import cfld_console as console
from cfld_console import Outputs, output
from cfld_core import Chart, InputError, Tables, contradictions
from cfld_experiments.records import Record, read_records
from cfld_experiments.summaries import layout
from cfld_experiments.summaries.charts import charts

exports_option = console.output_option(Tables, Chart, flag="--export")


@click.command("summary")
@click.argument("paths", metavar="RUNS.jsonl...", type=console.PATH, nargs=-1, required=True)
@exports_option
def command(paths: tuple[Path, ...], outputs: Outputs) -> int:
    """Tables and charts from the records of cfld bench, without solving."""
    outputs.check(inputs=paths)
    records = {record.key: record for path in paths for record in read_records(path)}
    if not records:
        raise InputError(f"{paths[0]} holds no finished run. Fill it with cfld bench.")
    return present(list(records.values()), outputs)


def present(records: Sequence[Record], outputs: Outputs) -> int:
    """Show and save the tables of these records, and return the exit status."""
    views = [layout.time_grid(records), layout.score_grid(records)]
    saved = not outputs.paths or outputs.save(Tables(data=layout.data_grid(records), views=views), charts(records))
    for grid in views:
        keys = grid.header.index("Profit") if "Profit" in grid.header else 1
        output.show(output.table(grid.header, grid.rows, keys=keys), output.text(grid.note, "dim"), "")
    by_market = defaultdict(list)
    for record in records:
        by_market[record.market, record.fingerprint].append((record.solver, record.result))
    wrong = [f"{name}: {found}" for (name, _), runs in by_market.items() for found in contradictions(runs)]
    for message in wrong:
        output.error(message)
    if wrong or all(record.result.profit is None for record in records):
        return 1
    return 0 if saved else 2
