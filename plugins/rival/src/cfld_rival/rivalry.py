"""The question, and its answer."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cfld_core import Change, InputError, Market, Opening, Request, Result, diagnose, evaluate, kit
from cfld_rival import markets
from cfld_rival.payoffs import Plan, Reply
from cfld_rival.search import Search, plan_of
from cfld_rival.solves import Failed, Solves


@dataclass(frozen=True, kw_only=True)
class Rivalry:
    """A plan and the most harmful reply to it. All figures in `result` are those after the reply."""

    result: Result
    reply: tuple[str, ...] = ()
    profit_unopposed: float | None = None
    floor: float | None = None  # what the plan is proven to earn whatever the reply; the gap is measured from it
    ignoring: "Rivalry | None" = None  # the same for the plan that is best without a rival
    stores: int = 0  # what the rival may open
    attractiveness: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {
            "reply": list(self.reply),
            "profit_unopposed": self.profit_unopposed,
            "floor": self.floor,
            "ignoring": self.ignoring and self.ignoring.to_dict(),
        }


def rival(
    market: Market,
    stores: int,
    attractiveness: float,
    request: Request | None = None,
    *,
    plan: Mapping[str, str] | Iterable[Opening | Change] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Callable[[str], None] = lambda line: None,
) -> Rivalry:
    """The plan that earns most after a rival has answered it with up to `stores` stores of this attractiveness.

    With `plan`, only the most harmful reply to that one. The time limit is for all solves together.
    """
    warnings, request = diagnose(market), request or Request()
    if not isinstance(request, Request):
        raise InputError(f"The request must be a Request, not {type(request).__name__}.")
    stores = int(kit.checked_number("stores", stores, whole=True))
    if not kit.checked_number("attractiveness", attractiveness):
        raise InputError("attractiveness must be above 0.")
    contest = _Contest(market, stores, float(attractiveness), request, should_stop, progress)
    found = contest.best() if plan is None else contest.against(plan)
    result = replace(found.result, warnings=(*warnings, *found.result.warnings))
    return replace(found, result=result, stores=stores, attractiveness=float(attractiveness))


class _Contest:
    def __init__(
        self,
        market: Market,
        stores: int,
        attractiveness: float,
        request: Request,
        should_stop: Callable[[], bool],
        progress: Callable[[str], None],
    ) -> None:
        self._market, self._request, self._should_stop = market, request, should_stop
        self._solves = Solves(request, should_stop, lambda: progress(self._line()))
        self._search = Search(market, stores, attractiveness, request.gap, self._solves)
        self._task = "Finding the plan that ignores the rival"

    def against(self, given: Mapping[str, str] | Iterable[Opening | Change]) -> Rivalry:
        priced = evaluate(self._market, given)
        self._solves.warnings += [f"The plan breaks a constraint: {violation}." for violation in priced.violations]
        self._task, plan = "Finding the reply", plan_of(priced)
        self._search.add(plan)
        try:
            self._search.settle(plan)
        except Failed as failure:
            return _without_plan(failure.result)
        return self._replied(plan)

    def best(self) -> Rivalry:
        search = self._search
        try:
            unopposed = self._solves(self._market, self._request.gap)
            if unopposed.profit is None:
                return _without_plan(unopposed)
            search.add(first := plan_of(unopposed))
            self._task = "Finding the reply to the plan that ignores the rival"
            search.settle(first)
        except Failed as failure:
            return _without_plan(failure.result)
        search.start(math.inf if unopposed.bound is None else unopposed.bound)
        self._task, failed = "", None
        try:
            search.run()
        except Failed as failure:
            failed = failure.result
        no_worse = search.worst(first) >= search.worst(search.best) and search.is_proven(first, search.bound)
        plan = first if no_worse else search.best
        bound = max(search.bound, search.worst(plan))
        more = f"up to {bound - search.floor(plan):,.6g} more" if bound < math.inf else "more"
        found = self._outcome(plan, bound, f"Not proven best: after the reply, another plan may earn {more}.")
        if failed and found.result.status != "optimal":
            broke = failed.status != "unavailable"
            message = f"{found.result.message} {failed.message}"
            found = replace(
                found, result=replace(found.result, status="error" if broke else "feasible", message=message)
            )
        return replace(found, ignoring=self._replied(first))

    def _replied(self, plan: Plan) -> Rivalry:
        worst = self._search.worst(plan)
        more = worst - self._search.floor(plan)
        doubt = f"The reply is not proven the most harmful: another may cost up to {more:,.6g} more."
        return self._outcome(plan, worst, doubt)

    def _outcome(self, plan: Plan, bound: float, doubt: str) -> Rivalry:
        search, solves = self._search, self._solves
        reply, proven = search.reply(plan), search.is_proven(plan, bound)
        priced = evaluate(markets.after_replies(search.game, self._market, {reply: 1.0}), dict(plan))
        result = Result(
            solver=solves.solver,
            status="optimal" if proven else "feasible",
            profit=search.worst(plan),
            bound=bound if bound < math.inf else None,
            gap=search.gap(plan, bound),
            seconds=solves.seconds,
            plan=priced.plan,
            message="" if proven else doubt + f" Stopped: {solves.stopped}." * bool(solves.stopped),
            nodes=search.branches,
            interrupted=self._should_stop(),
            warnings=tuple(solves.warnings),
        )
        return Rivalry(
            result=result,
            reply=tuple(self._market.sites.ids[site] for site in sorted(reply)),
            profit_unopposed=search.game.profit(plan, Reply()),
            floor=search.floor(plan),
        )

    def _line(self) -> str:
        search = self._search
        figures = self._task or f"profit after the reply {search.floor(search.best):,.2f}  bound {search.bound:,.2f}"
        return f"{figures}  {self._solves.seconds:.1f} s"


def _without_plan(result: Result) -> Rivalry:
    return Rivalry(
        result=Result(
            solver=result.solver, status=result.status, message=result.message, interrupted=result.interrupted
        )
    )
