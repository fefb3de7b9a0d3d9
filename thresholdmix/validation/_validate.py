"""Every level against every other, with verdicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._base import Rng, choice, flag, takes_rng
from ..ensemble import Record
from ..ensemble._internal import Displayed, Recorded, Table, Workers, as_seed, child_seed
from ._checks import classics, spatial, well_mixed
from ._checks.measure import Bench, deviate

#: The chance that sampling alone fails any check.
FALSE_ALARMS = 0.001

GROUPS = {
    check.__name__: check
    for check in (
        well_mixed.formulas,
        well_mixed.gillespie,
        well_mixed.large_size,
        spatial.fast_mixing,
        spatial.fluctuations,
        spatial.outcomes,
        spatial.slow_mixing,
        spatial.first_order,
        classics.watts,
        classics.bootstrap,
    )
}


@dataclass(frozen=True)
class Check:
    """One comparison. `statistic` is in standard errors if it is `sampled`, and else a plain gap.

    It has `passed` if that is within `tolerance`, or beyond it where the two `should_differ`.
    """

    group: str
    name: str
    found: float
    expected: float
    statistic: float
    tolerance: float
    sampled: bool
    should_differ: bool
    passed: bool

    @property
    def verdict(self) -> str:
        """The finding in words."""
        return (
            "FAILS"
            if not self.passed
            else "differs, as it should"
            if self.should_differ
            else "agrees"
        )


@dataclass(frozen=True, repr=False)
class Validation(Recorded, Displayed):
    """The checks, and whether all have `passed`."""

    checks: tuple[Check, ...]
    passed: bool
    quick: bool
    seed: int
    notes: tuple[str, ...] = ()

    def _parts(self) -> Sequence[str | Table]:
        rows = [
            [c.name, f"{c.found:.6g}", f"{c.expected:.6g}"]
            + [f"{x:.1f} se" if c.sampled else f"{x:.1g}" for x in (c.statistic, c.tolerance)]
            + [c.verdict]
            for c in self.checks
        ]
        passed = sum(check.passed for check in self.checks)
        return [
            Table(["check", "found", "expected", "gap", "tolerance", "verdict"], rows),
            f"{passed} of {len(rows)} checks pass (seed {self.seed}). The tolerance is set so that "
            f"sampling alone fails one or more of them with a chance of {FALSE_ALARMS:g}.",
            *self.notes,
        ]


@takes_rng
def validate(
    *,
    quick: bool = False,
    groups: Sequence[str] | None = None,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Validation:
    """Run the cross-checks.

    Parameters
    ----------
    quick
        Whether to make a quarter of the runs.
    groups
        Only these, by the names in `Check.group`.
    """
    names = [
        choice("group", name, GROUPS)
        for name in ([groups] if isinstance(groups, str) else groups or GROUPS)
    ]
    scale, seed = 1 if flag("quick", quick) else 4, as_seed(rng)
    measures = [
        (name, measure)
        for name in dict.fromkeys(names)
        for measure in GROUPS[name](
            Bench(scale, child_seed(seed, [*GROUPS].index(name)), workers, progress)
        )
    ]
    limit = deviate(FALSE_ALARMS / max(sum(m.tolerance is None for _, m in measures), 1))
    checks = []
    for group, m in measures:
        tolerance = limit if m.tolerance is None else m.tolerance
        passed = bool(m.gap > tolerance if m.should_differ else m.gap <= tolerance)
        numbers = float(m.found), float(m.expected), float(m.gap), tolerance
        checks.append(Check(group, m.name, *numbers, m.tolerance is None, m.should_differ, passed))
    arguments = {"quick": bool(quick), "groups": names}
    record = Record("validate", "validation", "every level", {}, arguments, seed)
    passed = all(check.passed for check in checks)
    return Validation(tuple(checks), passed, quick, seed, record=record)
