"""The report: one HTML file that needs nothing else."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from cfld_core import Market, Result, __version__, evaluate
from cfld_report import scene, wording

LISTED_LOSERS = 15


def write_page(market: Market, result: Result, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("cfld_report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"amount": wording.amount, "percent": wording.percent, "signed": wording.signed}
    priced = evaluate(market, result.plan)
    existing = [store for store in priced.stores if store.kind != "new"]
    existing.sort(key=lambda store: store.demand_after - store.demand_before)
    unlisted = {store.id for store in [store for store in existing if store.kind == "competitor"][LISTED_LOSERS:]}
    others = [store for store in existing if store.kind == "competitor" and store.id in unlisted]
    page = environment.get_template("report.html").render(
        market=market,
        result=result,
        priced=priced,
        openings=list(zip(priced.plan, priced.drop_losses, strict=True)),
        changes=list(zip(priced.changes, priced.change_losses, strict=True)),
        segments=priced.segments if 1 < len(priced.segments) <= wording.LISTED_SEGMENTS else (),
        losers=[store for store in existing if store.kind == "own" or store.id not in unlisted],
        others=others,
        from_outside=max(0.0, priced.new_demand - priced.from_own - priced.from_competitors),
        decision=wording.decision(result),
        proof=wording.proof(result),
        assumptions=wording.assumptions(market),
        scene=scene.build_scene(market, priced),
        symbols=scene.SYMBOLS,
        width=scene.WIDTH,
        label_size=scene.LABEL_SIZE,
        version=__version__,
        format=result.to_dict()["format"],
    )
    path.write_text(page, encoding="utf-8")
