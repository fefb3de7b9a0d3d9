"""Where the rule has a memory: the quenched chain against the ODE over classes."""

from __future__ import annotations

from collections.abc import Iterator

from ... import stochastic, theory
from .._agreement import Statistic, sampled_statistics
from .._levels import BY_CLASS
from .setting import EARLY, Setting
from .verdict import LevelCheck, Link, Prediction, mean_of

# The mean departs from the ODE by the drift's curvature times the variance of the runs.
_BIAS_BY_VARIANCE = 4
_WIDEST = 0.05


def checks(setting: Setting) -> Iterator[LevelCheck]:
    link = Link("quenched chain", BY_CLASS)
    model = setting.model
    field = setting.field
    if field.complete and len(field.jumps):
        reason = "a finite population passes shared thresholds that the ODE only tends to"
        yield link.no_prediction("mean y", reason)
        return
    quantity = f"mean y at t = {EARLY:g}"
    flow = theory.trajectory(model, y0=setting.y0, until=EARLY, method="ode", quenched=True)
    chain = setting.early(stochastic, model, link.level, quenched=True)
    spread = float(chain.sd.max())
    error = _BIAS_BY_VARIANCE * spread**2 + 1 / setting.size
    if field.makeup.by_threshold or field.makeup.is_close_call(setting.size):
        error += spread  # where converts just use up a group, the start itself has a corner
    if error > _WIDEST:
        yield link.no_prediction(quantity, "the runs scatter too widely for an infinite population")
        return
    assert chain.samples is not None
    sample = sampled_statistics(chain.samples[:, -1])["mean"]
    exact = Statistic(flow.mean[-1], variance=0)
    yield link.judge(quantity, Prediction.within(exact.value, error), mean_of(sample, exact))
