"""Every level on one model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .. import lattice, stochastic, theory
from ..ensemble._executor import Workers, as_executor
from ..ensemble._progress import progress_bar
from ..ensemble._results import Estimate, Record, Trajectory
from ..ensemble._streams import Rng, as_seed, child_seed
from ..ensemble._task import DEFAULT_POINTS, time_grid
from ..lattice._methods import tuned_lattice
from ..model._checks import Floats, InputError, array, number, share, whole
from ..model._model import Model, finite_size, unweighted
from ..model._populations import Lattice, WellMixed
from ..theory._chain import ANNEALED, Chain
from ..theory._evolution import evolve
from ..theory._finite_mixing import FiniteMixing
from ..theory._marks import outcome_marks
from ..theory._mean_field import MeanField
from ._agreement import Statistic, chance_p_value, exact_statistics, p_value, sampled_statistics
from ._comparison import FALSE_ALARMS, Comparison, LevelResult, Pair

SLOW_MIDDLING_FAST = (0.1, 0.5, 10.0)
# The points of a trajectory at which levels are held against each other.
_CHECKED = (10, 25, 50, 100)
_MOST_EFFORT = 1e8


class _Evidence(NamedTuple):
    result: LevelResult
    statistics: list[dict[str, Statistic]]


def compare(
    model: Model,
    *,
    y0: float | None = None,
    until: float = 30.0,
    mixing: float | Sequence[float] | None = None,
    runs: int = 200,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Comparison:
    """Run the ODE, the master equation, Gillespie sampling, the lattice and its closure; compare.

    Parameters
    ----------
    y0
        The start. By default a little above the tipping point, or 1 if there is none.
    mixing
        The lattice's mixing rates. By default 0.1, 0.5 and 10, of which the nearest gives way to
        the model's own rate if that is not zero.
    runs
        The number of runs at each sampled level.
    """
    finite_size(model)
    runs, seed, rates = whole("runs", runs, low=2), as_seed(rng), _mixing_rates(model, mixing)
    times = time_grid(number("until", until, low=0, strict=True), DEFAULT_POINTS)
    as_executor(workers)
    individuals, model = model, unweighted(model)
    field, points = MeanField(model), theory.equilibria(model)
    y0 = _default_start(points) if y0 is None else share("y0", y0)
    try:
        outcome_marks(model, y0)
        notes = []
    except InputError as error:
        notes = [f"No p+ is given: {error}."]

    bistable, weighted = not notes, individuals is not model
    if weighted:
        notes.append("The theory knows the degrees alone. Only the individuals use the weights.")

    def outcome(level: ModuleType, model: Model, **options: Any) -> Estimate | None:
        return level.upper_probability(model, y0=y0, **options) if bistable else None

    def sampled(name: str, level: ModuleType, rate: float | None, key: int) -> _Evidence:
        own = model if rate is None else individuals.replace(mixing=rate)
        options: dict[str, Any] = {"runs": runs, "workers": workers, "progress": progress}
        if level is lattice and tuned_lattice(own):
            options["method"] = "sequential"  # the tests of agreement take runs as independent
        path = level.trajectory(
            own, y0=y0, until=until, rng=child_seed(seed, key, 0), keep_runs=True, **options
        )
        chance = outcome(level, own, rng=child_seed(seed, key, 1), **options)
        statistics = [sampled_statistics(path.samples[:, index]) for index in _CHECKED]
        return _Evidence(LevelResult(name, rate, path, chance), statistics)

    chain = Chain.of(field)
    flow = theory.trajectory(model, y0=y0, until=until, method="ode")
    master, laws = _master(model, chain, y0, times, progress)
    evidence = [
        _Evidence(
            LevelResult("ODE", None, flow, outcome(theory, model, method="ode")),
            [{"mean": Statistic(flow.mean[index], 0)} for index in _CHECKED],
        ),
        _Evidence(LevelResult("master equation", None, master, outcome(theory, model)), laws),
        sampled("Gillespie", stochastic, None, 0),
    ]
    left_out: dict[str, list[str]] = {}
    kind = "lattice" if isinstance(model.population, Lattice) else "network"
    for key, rate in enumerate(rates, start=1):
        name = "individuals" if rate is None else f"{kind} μ = {rate:g}"
        evidence.append(sampled(name, lattice, rate, key))
        if rate is not None:
            try:
                evidence.append(_finite_mixing(model.replace(mixing=rate), y0, until, bistable))
            except InputError as error:
                left_out.setdefault(str(error), []).append(f"{rate:g}")
    notes += [f"No closure is given at μ = {', '.join(at)}: {why}." for why, at in left_out.items()]
    pairs = tuple(
        _pair(*two, times, bool(field.notes), weighted)
        for two in combinations(evidence, 2)
        if _comparable(two[0].result, two[1].result)
    )
    levels = tuple(item.result for item in evidence)
    return Comparison(individuals, y0, runs, seed, points, levels, pairs, tuple(notes))


def _finite_mixing(model: Model, y0: float, until: float, bistable: bool) -> _Evidence:
    if FiniteMixing(model).effort(until) > _MOST_EFFORT:
        raise InputError("it would be slow; ask theory.trajectory for it")
    path = theory.trajectory(model, y0=y0, until=until, method="finite_mixing")
    chance, rate = None, float(model.mixing)
    if bistable and not path.notes and rate:
        with suppress(InputError):  # kept ties have a closure, but no formula
            chance = theory.upper_probability(model, y0=y0, method="finite_mixing")
    chance = None if chance and chance.notes else chance
    statistics = [{"mean": Statistic(path.mean[index], 0)} for index in _CHECKED]
    return _Evidence(LevelResult(f"closure μ = {rate:g}", rate, path, chance), statistics)


def _comparable(first: LevelResult, second: LevelResult) -> bool:
    """A closure is held only against the lattice that it stands for."""
    closures = sum(level.trajectory.record.level == "finite_mixing" for level in (first, second))
    return not closures or first.mixing == second.mixing


def _mixing_rates(model: Model, mixing: float | Sequence[float] | None) -> Sequence[float | None]:
    if isinstance(model.population, WellMixed):
        if mixing is not None:
            raise InputError(
                "a well-mixed population has no mixing rates to compare; use a lattice"
            )
        return [None]
    if mixing is not None:
        if not (rates := np.unique(array("mixing", mixing)).tolist()):
            raise InputError("mixing must hold at least one rate")
        return rates
    rates = list(SLOW_MIDDLING_FAST)
    if own := float(model.mixing):
        rates[int(np.abs(np.log(np.divide(rates, own))).argmin())] = own
    return rates


def _default_start(points: theory.Equilibria) -> float:
    """A sixth of the way from the tipping point to the upper state: 0.72 for the paper's model."""
    if len(points.stable) < 2:
        return 1.0
    lower, upper = points.stable[-2:]
    tipping = max((y for y in points.unstable if lower < y < upper), default=(lower + upper) / 2)
    return round(tipping + (upper - tipping) / 6, 1 - math.floor(math.log10(upper - tipping)))


def _master(
    model: Model, chain: Chain, y0: float, times: Floats, progress: bool | None
) -> tuple[Trajectory, list[dict[str, Statistic]]]:
    """One solution gives both the trajectory and the higher moments that the tests need."""
    y = np.linspace(0, 1, chain.size + 1)
    with progress_bar("master", progress) as report:
        laws = evolve(chain, np.exp(chain.log_start(y0)), times, report)
        statistics = [exact_statistics(y, chances) for chances in laws]
    mean, variance, _ = np.transpose([at_time["mean"] for at_time in statistics])
    arguments = {"y0": y0, "until": times[-1], "points": len(times)}
    record = Record.of("trajectory", "master", ANNEALED, model, None, **arguments)
    path = Trajectory(times, mean, np.zeros(len(times)), np.sqrt(variance), record)
    return path, [statistics[index] for index in _CHECKED]


def _pair(
    first: _Evidence, second: _Evidence, times: Floats, kept_ties: bool, weighted: bool
) -> Pair:
    tests = {
        f"the {name} of y at t = {times[index]:g}": p_value(ours[name], theirs[name])
        for index, ours, theirs in zip(_CHECKED, first.statistics, second.statistics, strict=True)
        for name in ours
        if name in theirs
    }
    a, b = first.result, second.result
    chances = a.upper_probability, b.upper_probability
    if chances[0] is not None and chances[1] is not None and not math.isnan(chances[0].estimate):
        tests["p+"] = chance_p_value(chances[0], chances[1])
    quantity = min(tests, key=tests.__getitem__)
    corrected = min(tests[quantity] * len(tests), 1.0)
    gap = float(np.abs(a.trajectory.mean - b.trajectory.mean).max())
    kinds = [level.trajectory.record.level for level in (a, b)]
    closure = "finite_mixing" in kinds
    mixed = kinds.count("lattice") == 1 and not closure
    applies = {
        "finite mixing": a.mixing != b.mixing,
        "finite size": "ode" in kinds or closure,
        "closure": closure,
        "fixed thresholds": mixed and "ode" not in kinds,
        "kept ties": mixed and kept_ties,
        "weights": weighted and kinds.count("lattice") == 1,
    }
    reasons = tuple(reason for reason, holds in applies.items() if holds)
    return Pair(a.name, b.name, corrected >= FALSE_ALARMS, gap, quantity, corrected, reasons)
