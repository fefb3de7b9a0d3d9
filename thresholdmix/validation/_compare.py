"""Every level on one model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from types import ModuleType

import numpy as np

from .. import lattice, stochastic, theory
from .._base import InputError, Rng, array, number, progress_bar, share, takes_rng
from ..ensemble import Record, Trajectory
from ..ensemble._internal import DEFAULT_POINTS, Workers, as_executor, as_seed, run_count, time_grid
from ..model import Lattice, Model, WellMixed
from ..model._internal import finite_size, unweighted
from ..theory._internal import (
    ANNEALED,
    Chain,
    FiniteMixing,
    MeanField,
    evolve,
    outcome_marks,
    require_within_reach,
    standing_notes,
)
from ._agreement import Statistic, exact_statistics, sampled_statistics
from ._comparison import Comparison, LevelResult
from ._links import fast_mixing, slow_mixing, well_mixed
from ._links.setting import Setting
from ._links.verdict import LevelCheck, Link
from ._pairs import CHECKED, Evidence, all_pairs

SLOW_MIDDLING_FAST = (0.1, 0.5, 10.0)


@takes_rng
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
    """Run every level on one model, and check each against what the one before it predicts.

    The master equation is held against the ODE and its 1/N term, Gillespie sampling against the
    master equation, fast mixing against the quenched chain and the first-order law, and slower
    mixing against the finite-mixing theory.

    Parameters
    ----------
    y0
        The start. By default a little above the tipping point, or 1 if there is none.
    mixing
        The lattice's mixing rates. By default 0.1, 0.5 and 10, of which the nearest gives way to
        the model's own rate if that is not zero.
    runs
        The number of runs at each sampled level.

    Returns
    -------
    Comparison
        Each level's answers and the `checks`. It has `passed` unless one of them disagrees.
    """
    finite_size(model)
    runs, seed, rates = run_count(runs, low=2), as_seed(rng), _mixing_rates(model, mixing)
    until = number("until", until, low=0, strict=True)
    for level in ("ode", "master"):
        require_within_reach(level, model, until)
    as_executor(workers)
    mean_field = unweighted(model)
    weighted, points = mean_field is not model, theory.equilibria(mean_field)
    points = replace(points, notes=tuple(n for n in points.notes if n not in standing_notes(model)))
    y0 = _default_start(points) if y0 is None else share("y0", y0)
    try:
        outcome_marks(model, y0)
        notes = []
    except InputError as error:
        notes = [f"No p+ is given: {error}."]
    bistable = not notes
    if weighted:
        notes.append("The theory knows the degrees alone. Only the individuals use the weights.")

    setting = Setting(mean_field, y0, until, runs, seed, workers, progress)
    evidence = [_flow(setting, bistable), _master(setting, bistable)]
    evidence.append(_sampled(setting, stochastic, mean_field, "Gillespie", None, bistable))
    checks = list(well_mixed.checks(setting, master=evidence[1], gillespie=evidence[2]))
    by_rate = []
    left_out: dict[str, list[str]] = {}
    kind = "lattice" if isinstance(model.population, Lattice) else "network"
    for rate in rates:
        own = model if rate is None else model.replace(mixing=rate)
        name = "individuals" if rate is None else f"{kind} μ = {rate:g}"
        evidence.append(_sampled(setting, lattice, own, name, rate, bistable))
        by_rate.append(_individuals_checks(setting, own, evidence[-1].result))
        if rate is not None:
            try:
                evidence.append(_finite_mixing(unweighted(own), y0, until, bistable))
            except InputError as error:
                left_out.setdefault(str(error), []).append(f"{rate:g}")
    notes += [f"No closure is given at μ = {', '.join(at)}: {why}." for why, at in left_out.items()]
    checks += [check for own_checks in reversed(by_rate) for check in own_checks]
    arguments = {"y0": y0, "until": until, "runs": runs, "mixing": None if None in rates else rates}
    return Comparison(
        model,
        y0,
        runs,
        seed,
        points,
        tuple(item.result for item in evidence),
        all_pairs(evidence, MeanField(mean_field).has_memory, weighted),
        tuple(notes),
        tuple(checks),
        f"{model.thresholds} thresholds; {model.population}; ties {model.ties}",
        record=Record.of("compare", "validation", "every level", model, seed, **arguments),
    )


def _individuals_checks(setting: Setting, model: Model, level: LevelResult) -> list[LevelCheck]:
    if getattr(model.population, "weighted", False):
        return [Link(level.name, "any theory").no_prediction("mean y", "none knows the weights")]
    fast = level.mixing is None or level.mixing >= fast_mixing.FAST
    return list((fast_mixing if fast else slow_mixing).checks(setting, model, level))


def _sampled(
    setting: Setting, level: ModuleType, model: Model, name: str, rate: float | None, bistable: bool
) -> Evidence:
    path, chance = setting.paths(level, model, name), None
    if bistable:
        chance = level.upper_probability(model, **setting.options(level, model, f"{name}, p+"))
    assert path.samples is not None
    statistics = [sampled_statistics(path.samples[:, index]) for index in CHECKED]
    return Evidence(LevelResult(name, rate, path, chance), statistics)


def _flow(setting: Setting, bistable: bool) -> Evidence:
    model, y0 = setting.model, setting.y0
    path = theory.trajectory(model, y0=y0, until=setting.until, method="ode")
    chance = theory.upper_probability(model, y0=y0, method="ode") if bistable else None
    statistics = [{"mean": Statistic(path.mean[index], 0)} for index in CHECKED]
    return Evidence(LevelResult("ODE", None, path, chance), statistics)


def _finite_mixing(model: Model, y0: float, until: float, bistable: bool) -> Evidence:
    if FiniteMixing(model).effort(until) > slow_mixing.MOST_EFFORT:
        raise InputError("it would be slow; ask theory.trajectory for it")
    path = theory.trajectory(model, y0=y0, until=until, method="finite_mixing")
    chance, rate = None, float(model.mixing)
    if bistable and not path.notes and rate:
        with suppress(InputError):  # kept ties have a closure, but no formula
            chance = theory.upper_probability(model, y0=y0, method="finite_mixing")
    chance = None if chance and chance.notes else chance
    statistics = [{"mean": Statistic(path.mean[index], 0)} for index in CHECKED]
    return Evidence(LevelResult(f"closure μ = {rate:g}", rate, path, chance), statistics)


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


def _master(setting: Setting, bistable: bool) -> Evidence:
    """One solution gives both the trajectory and the higher moments that the tests need."""
    model, y0, times = setting.model, setting.y0, time_grid(setting.until, DEFAULT_POINTS)
    chain = Chain.of(MeanField(model))
    y = np.linspace(0, 1, chain.size + 1)
    with progress_bar("master", setting.progress) as report:
        laws = evolve(chain, np.exp(chain.log_start(y0)), times, report)
        statistics = [exact_statistics(y, chances) for chances in laws]
    mean, variance, _ = np.transpose([at_time["mean"] for at_time in statistics])
    arguments = {"y0": y0, "until": setting.until, "points": len(times)}
    record = Record.of("trajectory", "master", ANNEALED, model, None, **arguments)
    path = Trajectory(times, mean, np.zeros(len(times)), np.sqrt(variance), record)
    chance = theory.upper_probability(model, y0=y0) if bistable else None
    result = LevelResult("master equation", None, path, chance)
    return Evidence(result, [statistics[index] for index in CHECKED])
