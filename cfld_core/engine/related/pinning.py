"""Pins as users give them, by the ids of sites and own stores, and what they do to an instance."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfld_core.errors import InputError, check_type, listing, quoted, suggestion
from cfld_core.instance import Instance
from cfld_core.model.arrays import Flags
from cfld_core.model.limits import choices
from cfld_core.model.limits.constraints import LinearRow, cheapest_plan
from cfld_core.model.limits.feasibility import Undecided
from cfld_core.model.limits.shrinking import shrink_conflict
from cfld_core.model.market.market import Market
from cfld_core.plan import Plan

Option = str | None  # a level or a change; None leaves a site closed, or an own store as it is
GivenPins = Mapping[str, bool | str | Collection[Option]]
OptionsByPlace = Mapping[str, frozenset[Option]]  # what each pinned site or own store may still do


class Restriction(NamedTuple):
    """What pins leave of an instance."""

    allowed: Flags  # per choice
    required: Flags  # per site


class Places:
    """A market's sites and own stores, with the choices of its instance that stand for their options."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._row_of_site = {site: row for row, site in enumerate(market.sites.ids)}
        self._names = choices.choice_ids(market)
        self.index = choices.ChoiceIndex(market)
        self._choices: dict[str, dict[Option, int]] = {}
        for choice, name in enumerate(self._names):
            if name is not None:
                place, option = name
                self._choices.setdefault(place, {})[option] = choice
        for store in dict.fromkeys(market.changes.store):
            self._choices[store][None] = min(self._choices[store].values()) - 1  # "As today" comes first.

    def options_left(self, pins: GivenPins) -> OptionsByPlace:
        """Return the options that each pin leaves.

        Raises:
            InputError: If a pin names a place, a level or a change that the market does not have.
        """
        return {place: self._options_of_pin(place, pin) for place, pin in pins.items()}

    def unavailable(self, pins: OptionsByPlace) -> list[str]:
        """Return the places at which the market offers none of the options that the pin leaves."""
        return [place for place, options in pins.items() if options.isdisjoint(self._offered(place))]

    def restriction(self, instance: Instance, pins: OptionsByPlace) -> Restriction:
        """Return what pins leave of the market's instance. No pin may be `unavailable`."""
        allowed = np.ones(instance.n_choices, dtype=bool)
        required = instance.required.copy()
        for place, options in pins.items():
            for option, choice in self._choices.get(place, {}).items():
                allowed[choice] = option in options
                if None not in options:
                    required[instance.site[choice]] = True
        return Restriction(allowed, required)

    def offered_part(self, plan: Mapping[str, str]) -> list[int]:
        """Return the choices of a plan for another market, without the decisions that this one does not offer."""
        offered = {place: option for place, option in plan.items() if option in self._choices.get(place, ())}
        return self.index.choices(offered)

    def _offered(self, place: str) -> set[Option]:
        offered = set(self._choices.get(place, ()))
        site = self._row_of_site.get(place)
        if site is None or self._market.sites.status[site] != "required":
            offered.add(None)
        return offered

    def _options_of_pin(self, place: str, pin: bool | str | Collection[Option]) -> frozenset[Option]:
        actions = self._actions(place)
        if isinstance(pin, bool | np.bool_):
            return frozenset(actions if pin else [None])
        check_type(f"The pin at {quoted(place)}", pin, Collection, "True, False, a name or a list of names")
        options = frozenset([pin] if isinstance(pin, str) else pin)
        for option in options:
            if option is not None and option not in actions:
                known = f"It has {listing(actions, 20)}." if actions else "It has none."
                raise InputError(f"{quoted(place)} has no level or change {quoted(option)} to be pinned to. {known}")
        return options

    def _actions(self, place: str) -> list[str]:
        """Return the levels of a site, or the changes of an own store."""
        market = self._market
        if place in self._row_of_site:
            return [market.levels.ids[row] for row in market.levels_at(self._row_of_site[place])]
        if place in market.own.ids:
            return [option for option in self._choices.get(place, ()) if option is not None]
        hint = suggestion(str(place), (*market.sites.ids, *market.own.ids))
        raise InputError(f"There is no site or own store {quoted(place)} to be pinned.{hint}")


def keeps_to(plan: Plan, pins: OptionsByPlace) -> bool:
    """Return whether a plan keeps to all the pins."""
    return all(plan.get(place) in options for place, options in pins.items())


def restricted(instance: Instance, restriction: Restriction) -> Instance:
    """Return the instance with the further sites required, and with a row against the choices that are not allowed."""
    banned = np.flatnonzero(~restriction.allowed)
    rows = instance.rows
    if len(banned):
        rows = (*rows, LinearRow(banned, np.ones(len(banned)), upper=0.0))
    pinned = replace(instance, weight=instance._held, required=restriction.required, rows=rows)
    vars(pinned)["scale"] = instance.scale
    return pinned


def start_from(pinned: Instance, restriction: Restriction, earlier_plans: Iterable[list[int]]) -> None:
    """Make the instance's `feasible_plan` one near an earlier plan, or else the cheapest, if that is feasible.

    If even the cheapest plan breaks max_open or the budget, the instance learns that it has no plan.
    """
    allowed_cost = np.where(restriction.allowed, pinned.cost, math.inf)
    cheapest = cheapest_plan(pinned.site, allowed_cost, pinned.required)
    for plan in itertools.chain(_nearby_plans(pinned, restriction, earlier_plans, cheapest), [cheapest]):
        if not pinned.violation(plan):
            vars(pinned)["_plan"] = plan
            return
    has_too_many, costs_too_much, *_ = pinned._limits.broken(cheapest)
    if has_too_many or (costs_too_much and pinned.cost.min() >= 0):
        vars(pinned)["_plan"] = None


def start_plan(pinned: Instance) -> list[int] | None:
    """Return the plan that `start_from` has found, if it found one."""
    plan: list[int] | None = vars(pinned).get("_plan")
    return plan


def _nearby_plans(
    pinned: Instance, restriction: Restriction, earlier_plans: Iterable[list[int]], cheapest: list[int]
) -> Iterator[list[int]]:
    """Yield each earlier plan as the pins change it, and then that plan less each one of its stores."""
    for earlier in earlier_plans:
        kept = [choice for choice in earlier if restriction.allowed[choice]]
        open_sites = set(pinned.site[kept].tolist())
        plan = sorted(kept + [choice for choice in cheapest if pinned.site[choice] not in open_sites])
        yield plan
        for dropped in kept:
            if not pinned.required[pinned.site[dropped]]:
                yield [choice for choice in plan if choice != dropped]


def conflicting(instance: Instance, places: Places, pins: OptionsByPlace, time_left: Callable[[], float]) -> list[str]:
    """Return a few of these pins that no plan can keep to together. All of them together must be such a set.

    The list is empty if the market has no plan even without pins.
    """

    def is_infeasible(pinned_places: list[str]) -> bool:
        restriction = places.restriction(instance, {place: pins[place] for place in pinned_places})
        pinned = restricted(instance, restriction)
        start_from(pinned, restriction, [])
        try:
            return pinned._find_plan(time_left) is None
        except Undecided:
            return False

    return shrink_conflict(list(pins), is_infeasible, time_left)
