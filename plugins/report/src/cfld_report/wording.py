"""The decision and what is proven, in words for people who will never open a terminal."""

import re

from cfld_core import Market
from cfld_files import Briefing, Miss
from cfld_report.rounding import Money, percent, round_up

_STARTS_A_PHRASE = ("per", "a", "an", "each", "in", "for", "over")


def counted(count: int, noun: str) -> str:
    """Return "1 zone" or "2 zones"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def title(market: Market) -> str:
    """Return the title of a page or a picture."""
    return market.title.strip() or f"Store plan for {market.name}"


def per_period(market: Market) -> str:
    """Return the period as words to follow an amount: " per year" for "year", " in 2027" for "2027", or nothing."""
    period = market.period.strip()
    if not period:
        return ""
    first_word = period.lower().partition(" ")[0]
    if first_word in _STARTS_A_PHRASE or first_word.endswith(("ly", "annual")):
        return f" {period}"
    if re.search(r"\d{4}|\bFY", period):
        return f" in {period}"
    if first_word.isdigit():
        return f" over {period}"
    return f" per {period}"


def units(market: Market) -> str:
    """Say what the amounts are measured in, and that they are rounded."""
    money = Money.of(market)
    in_currency = f" in {money.currency}" if money.currency else ""
    period = per_period(market) if market.settings.horizon is None else ""  # An investment is paid only once.
    sentences = []
    if in_currency or period:
        sentences.append(f"Amounts are{in_currency}{period}.")
    if money.currency != money.sales_currency:
        sentences.append("Sales are in the unit of demand.")
    sentences.append("Forecasts are rounded.")
    return " ".join(sentences)


def closed_stores(briefing: Briefing) -> set[str]:
    """Return the own stores that the plan closes, whatever the user has called that change."""
    offered = briefing.market.changes
    made = briefing.priced.whole_plan.changes
    rows = zip(offered.store, offered.ids, offered.attractiveness, strict=True)
    return {store for store, change, size in rows if size == 0 and made.get(store) == change}


def headline(briefing: Briefing) -> str:
    """Return the headline of a report: how many stores to open, close and change, and what that gains.

    Args:
        briefing: The market and the plan.
    """
    evaluation = briefing.priced
    if briefing.describes_today:
        return f"Today your stores hold {percent(evaluation.share_before)} of the market"
    action = f"Open {counted(len(evaluation.plan), 'new store')}" if evaluation.plan else "Open no new store"
    if not evaluation.plan and not evaluation.changes:
        return action

    closed = len(closed_stores(briefing))
    changed = len(evaluation.changes) - closed
    if closed and changed:
        action += f", close {closed:,} and change {changed:,} of your own"
    elif closed:
        action += f" and close {closed:,} of your own"
    elif changed:
        action += f" and change {changed:,} of your own"

    if evaluation.npv is not None:
        return f"{action}, for a net present value of {Money.of(briefing.market)(evaluation.npv)}"
    size = Money.of(briefing.market)(abs(evaluation.profit))
    direction = "more" if evaluation.profit >= 0 else "less"
    return f"{action}, for {size} {direction} profit{per_period(briefing.market)} than doing nothing"


def caution(briefing: Briefing) -> str:
    """Return one line on any doubts, to stand above the decisions. It is empty if there are none."""
    sentences = []
    if not briefing.is_proven and not briefing.describes_today:
        sentences.append(briefing.verdict)
    guess_count = len(briefing.market.guesses)
    if guess_count:
        guesses = "1 guess" if guess_count == 1 else f"{guess_count:,} guesses"
        sentences.append(f"These figures rest on {guesses}.")
    if warnings(briefing):
        sentences.append(f"Read {counted(len(warnings(briefing)), 'warning')} first.")
    return " ".join(sentences)


def warnings(briefing: Briefing) -> list[str]:
    """Return the warnings for the page, which lists the guesses in a table of their own."""
    about_guesses = briefing.table("guesses").note
    return [warning for warning in briefing.warnings if warning != about_guesses]


def proof(briefing: Briefing) -> str:
    """Say what exactly is known, in sentences to follow the verdict."""
    if briefing.describes_today:
        return "No plan was given or searched for."
    if briefing.priced.violations:
        return "Its figures are what it would earn if that were allowed."
    if not briefing.is_proven:
        return " ".join(_known_without_proof(briefing))
    if not briefing.result.gap or not briefing.headroom:
        return "Under the assumptions below, no other plan earns more."
    most, measure = _headroom(briefing)
    return f"Under the assumptions below, no other plan beats this one by more than {most} of {measure}."


def _headroom(briefing: Briefing) -> tuple[str, str]:
    """Return the most that another plan can add to the headline's figure, and the name of that figure."""
    annuity_factor = briefing.market.settings.annuity_factor
    factor = annuity_factor or 1.0
    most = round_up(factor * (briefing.headroom or 0.0), beside=factor * briefing.priced.profit)
    return Money.of(briefing.market)(most), "profit" if annuity_factor is None else "net present value"


def _known_without_proof(briefing: Briefing) -> list[str]:
    money = Money.of(briefing.market)
    if briefing.headroom is not None:
        most, measure = _headroom(briefing)
        in_measure = "" if measure == "profit" else f", in {measure}"
        sentences = [f"The search stopped early. No other plan beats this one by more than {most}{in_measure}."]
    else:
        sentences = ["Another plan may earn more."]
        if briefing.result.bound is None and briefing.result.message:
            sentences.append(briefing.result.message)

    best = briefing.misses[0] if briefing.misses else None
    if best and best.loss is not None and best.loss < -1e-9 * max(abs(briefing.priced.profit), 1.0):
        annuity_factor = briefing.market.settings.annuity_factor
        gain = f"{money(-best.loss)} more"
        if annuity_factor is not None:
            gain = f"{money(-best.loss * annuity_factor)} more in net present value"
        sentences.append(f"A better plan is known: opening {best.site} ({best.how}) gains {gain}.")
    return sentences


def rejected_site(briefing: Briefing, miss: Miss, rank: int, money: Money) -> str:
    """Say what opening a rejected site would do to the profit. Its `rank` among those sites counts from 1."""
    if miss.loss is None:
        return f"Not in the plan: {miss.reason}."
    profit = briefing.priced.profit
    size = money(abs(miss.loss))
    if 0 < profit < 1e4 * abs(miss.loss):
        size += f" ({percent(abs(miss.loss) / profit)})"
    verb = "lowers" if miss.loss >= 0 else "raises"
    sentences = [f"Opening it at level “{miss.level}” ({miss.how}) {verb} the profit by {size}."]

    if miss.loss < 0:
        sentences.append("That plan earns more than the one shown here.")
    if miss.proven:
        sentences.append("No plan with this site does better.")
    else:
        sentences.append("Planning all the rest afresh may do better.")
    # Only a plan that is proven best can be said to have been missed.
    if rank == 1 and miss.loss >= 0 and briefing.is_proven:
        sentences.append("It is the nearest miss.")
    else:
        sentences.append(f"It is no. {rank:,} among the sites not chosen.")
    return " ".join(sentences)
