"""Each level's answers for a comparison, with the statistics that the checks need."""

from __future__ import annotations

from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from .. import theory
from .._base import InputError, progress_bar
from ..ensemble import Record, Trajectory
from ..ensemble._internal import DEFAULT_POINTS, time_grid
from ..model import Model
from ..theory._internal import ANNEALED, FiniteMixing, laws
from ._agreement import Statistic, exact_statistics, sampled_statistics
from ._levels import BY_CLASS, LevelResult
from ._links.setting import Setting
from ._links.slow_mixing import MOST_EFFORT
from ._pairs import CHECKED, Evidence


def from_runs(
    setting: Setting, level: ModuleType, model: Model, name: str, rate: float | None
) -> Evidence:
    path = setting.paths(level, model, name)
    chance = None
    if setting.bistable:
        chance = level.upper_probability(model, **setting.options(level, model, f"{name}, p+"))
    assert path.samples is not None
    statistics = [sampled_statistics(path.samples[:, index]) for index in CHECKED]
    return Evidence(LevelResult(name, rate, path, chance), statistics)


def from_ode(setting: Setting, quenched: bool = False) -> Evidence:
    options: dict[str, Any] = {"y0": setting.y0, "method": "ode", "quenched": quenched}
    path = theory.trajectory(setting.model, until=setting.until, **options)
    chance = theory.upper_probability(setting.model, **options) if setting.bistable else None
    return _without_scatter(LevelResult(BY_CLASS if quenched else "ODE", None, path, chance))


def from_closure(setting: Setting, model: Model) -> Evidence:
    if FiniteMixing(model).effort(setting.until) > MOST_EFFORT:
        raise InputError("it would be slow; ask theory.trajectory for it")
    rate = float(model.mixing)
    path = theory.trajectory(model, y0=setting.y0, until=setting.until, method="finite_mixing")
    chance = None
    if setting.bistable and rate and not path.notes:
        with suppress(InputError):  # some rules have a closure, but no formula
            formula = theory.upper_probability(model, y0=setting.y0, method="finite_mixing")
            chance = None if formula.notes else formula
    return _without_scatter(LevelResult(f"closure μ = {rate:g}", rate, path, chance))


def _without_scatter(result: LevelResult) -> Evidence:
    mean = result.trajectory.mean
    return Evidence(result, [{"mean": Statistic(mean[index], variance=0)} for index in CHECKED])


def from_master_equation(setting: Setting) -> Evidence:
    """One solution gives both the trajectory and the higher moments that the tests need."""
    model = setting.model
    times = time_grid(setting.until, DEFAULT_POINTS)
    y = np.linspace(0, 1, setting.size + 1)
    with progress_bar("master", setting.progress) as report:
        statistics = [exact_statistics(y, law) for law in laws(setting.field, times, report)]
    mean, variance, _ = np.transpose([at_time["mean"] for at_time in statistics])
    arguments = {"y0": setting.y0, "until": setting.until, "points": len(times)}
    record = Record.of("trajectory", "master", ANNEALED, model, None, **arguments)
    path = Trajectory(times, mean, np.zeros(len(times)), np.sqrt(variance), record)
    chance = theory.upper_probability(model, y0=setting.y0) if setting.bistable else None
    result = LevelResult("master equation", None, path, chance)
    return Evidence(result, [statistics[index] for index in CHECKED])
