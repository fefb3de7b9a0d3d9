"""How much work a search gets. It rests on guesses at costs, so that a seed means one result."""

from __future__ import annotations

from typing import NamedTuple

from ..._base import InputError
from .arenas import Arena

# By default a search is cut down toward this time, and its fresh runs toward a quarter of it.
_USUAL_SECONDS = 60
_MOST_SECONDS = 3600
_USUAL_RUNS = 1024
_FEWEST_RUNS = 32
_SHORTEST_LIST = 192
#: Each round of a race has so many candidates at most, after the first, which has all.
_FIELDS = (192, 32, 8)


class Round(NamedTuple):
    candidates: int
    #: With those of the rounds before.
    runs: int


class Plan(NamedTuple):
    #: How many of the candidates are tried, and on how many runs the best of them are.
    tried: int
    runs: int

    @property
    def rounds(self) -> list[Round]:
        """Each has four times the runs of the one before."""
        fields = [self.tried, *(field for field in _FIELDS if field < self.tried)]
        return [
            Round(field, max(self.runs // 4 ** (len(fields) - 1 - index), 1))
            for index, field in enumerate(fields)
        ]

    @property
    def ordering_runs(self) -> int:
        return -(-self.runs // 4)

    def is_cut_down(self, arena: Arena) -> bool:
        few_runs = self.runs < _USUAL_RUNS and not arena.campaign.is_certain
        return few_runs or self.tried < len(arena.campaign.candidates)

    def seconds(self, arena: Arena) -> float:
        """For the whole search, which has two races for each target and then orders them."""
        wanted = arena.campaign.wanted
        before = [0, *(each.runs for each in self.rounds)]
        race = sum(
            (each.runs - earlier) * arena.seconds(each.candidates)
            for each, earlier in zip(self.rounds, before, strict=False)
        )
        return wanted * (2 * race + self.ordering_runs * arena.seconds(wanted // 2))


def search_plan(arena: Arena, runs: int | None) -> Plan:
    """With `runs` given, as many candidates are tried as memory allows."""
    campaign = arena.campaign
    shortest = max(_SHORTEST_LIST, 4 * campaign.wanted)
    tried = min(len(campaign.candidates), max(arena.most_candidates, shortest))
    plan = Plan(tried, min(runs or _USUAL_RUNS, arena.most_runs))
    while runs is None and plan.seconds(arena) > _USUAL_SECONDS:
        # A long list is of no use once its first round is too short to sort it.
        if plan.tried > shortest and plan.runs <= _USUAL_RUNS / 4:
            plan = plan._replace(tried=max(plan.tried // 2, shortest))
        elif plan.runs >= 2 * _FEWEST_RUNS:
            plan = plan._replace(runs=plan.runs // 2)
        else:
            break
    return plan


def seconds_for_fresh_run(arena: Arena) -> float:
    """It follows three lists of targets."""
    return arena.seconds(3 * (arena.campaign.wanted + 1))


def usual_fresh_runs(arena: Arena) -> int:
    affordable = int(_USUAL_SECONDS / 4 / seconds_for_fresh_run(arena))
    return min(max(affordable, _FEWEST_RUNS), 1000)


def require_less_than_hours(arena: Arena, seconds: float) -> None:
    if seconds <= _MOST_SECONDS:
        return
    campaign = arena.campaign
    cause = f"{campaign.wanted:,} targets among {arena.size:,} people"
    remedy = "Ask for fewer targets or fewer runs"
    if campaign.until is not None:
        cause += f", each simulated up to t = {campaign.until:g},"
        remedy += (
            ", or for an earlier until. An irreversible cascade without mixing, noise or until is "
            "much quicker"
        )
    raise InputError(
        f"the search for {cause} would take about {seconds / 3600:.2g} hours. {remedy}"
    )
