"""Whether `compare` allows the theories enough error, and how often it raises a false alarm."""

from collections import Counter

import networkx as nx
import numpy as np

import thresholdmix as tm
from thresholdmix.validation import LevelCheck, compare

from .timing import Rows

PAPER = tm.Normal(0.55, 0.225)
BIMODAL = tm.Mixture([tm.Normal(0.45, 0.15), tm.Normal(0.7, 0.2)])
RATES = (0.1, 0.5, 2.5, 10)
RUNS = 1000
SEEDS = 100

Case = tuple[tm.Model, float | None]


def _cases() -> dict[str, Case]:
    def case(thresholds: object, population: object, y0: float | None = None, **rule: str) -> Case:
        return tm.Model(thresholds, population, **rule), y0

    return {
        "the paper's, L = 50": case(PAPER, tm.Lattice(50)),
        "the same from 1": case(PAPER, tm.Lattice(50), 1),
        "the same, L = 10": case(PAPER, tm.Lattice(10)),
        "the same, open": case(PAPER, tm.Lattice(30, periodic=False)),
        "4 neighbours": case(tm.Normal(0.53, 0.225), tm.Lattice(50, 4)),
        "12 neighbours, bimodal": case(BIMODAL, tm.Lattice(50, 12)),
        "24 neighbours": case(tm.Normal(0.57, 0.225), tm.Lattice(50, 24)),
        "48 neighbours": case(tm.Normal(0.59, 0.225), tm.Lattice(50, 48)),
        "one stable state": case(tm.Normal(0.62, 0.225), tm.Lattice(50)),
        "narrow thresholds": case(tm.Normal(0.4, 0.08), tm.Lattice(50)),
        "uniform thresholds": case(tm.Uniform(-0.1, 0.9), tm.Lattice(50), 0.05),
        "majority rule": case(tm.Constant(0.5), tm.Lattice(50, 4)),
        "Poisson clocks": case(PAPER, tm.Lattice(30), updating="poisson"),
        "random graph, 2,500": case(
            tm.Normal(0.5, 0.2), tm.networks.random_regular(2500, 5, rng=1)
        ),
        "Poisson graph, 2,500": case(tm.Normal(0.4, 0.2), tm.networks.poisson(2500, 4, rng=1)),
        "Poisson graph, 40": case(tm.Normal(0.4, 0.2), tm.networks.poisson(40, 4, rng=1)),
        "small world, 1,000": case(PAPER, tm.networks.small_world(1000, 10, 0.1, rng=1)),
        "cubic lattice": case(tm.Normal(0.53, 0.225), tm.networks.cubic(13)),
        "ring": case(tm.Normal(0.4, 0.2), tm.networks.ring(2000), 0.3),
        "hubs, 300": case(
            tm.Normal(0.45, 0.2), tm.Network(nx.barabasi_albert_graph(300, 2, 1)), 0.5
        ),
        "star, 50": case(tm.Normal(0.45, 0.2), tm.Network(nx.star_graph(49)), 0.5),
        "cliques of 6": case(tm.Normal(0.45, 0.1), tm.Network(nx.caveman_graph(100, 6)), 0.45),
        "well mixed, 100": case(PAPER, tm.WellMixed(100)),
        "complete graph, 200": case(PAPER, tm.Complete(200)),
    }


def _cases_with_other_rules() -> dict[str, Case]:
    paper = tm.Model(PAPER, tm.Lattice(40))
    graph = tm.networks.poisson(2000, 6, rng=1)

    def committing(share: float, target: str = "random", **how: object) -> tm.Model:
        return paper.replace(intervention=tm.Intervention(share, target, committed=True, **how))

    one_way = paper.replace(irreversible=True)
    counts = {"absolute": True, "ties": "adopt"}
    models = {
        "noise 0.04": paper.replace(noise=0.04),
        "noise 0.2": paper.replace(noise=0.2),
        "attention 0.3": paper.replace(attention=0.3),
        "5% committed adopters": committing(0.0503),
        "20% committed adopters": committing(0.2),
        "2% committed rejecters": committing(0.02, adopt=False),
        "the same, mobile": committing(0.02, adopt=False, mobility=10),
        "the willing committed": committing(0.1, "willing"),
        "the unwilling committed": committing(0.03, "unwilling"),
        "committed, 24 neighbours": committing(0.1).replace(neighbors=24, attention=0.5),
        "the unwilling converted": paper.replace(intervention=tm.Intervention(0.3, "unwilling")),
        "kept ties": paper.replace(
            thresholds=tm.Mixture([tm.Constant(0.25), tm.Constant(0.625)], [1, 2])
        ),
        "irreversible": one_way,
        "irreversible and noisy, Poisson graph": one_way.replace(population=graph, noise=0.05),
        "irreversible, complete graph": one_way.replace(population=tm.Complete(1000)),
        "three needed, irreversible": one_way.replace(thresholds=tm.Constant(3), **counts),
        "counts, Poisson graph": tm.Model(tm.Normal(3, 1.2), graph, **counts),
        "counts, complete graph": tm.Model(tm.Normal(110, 45), tm.Complete(200), **counts),
    }
    return {name: (model, None) for name, model in models.items()}


def _error_used(check: LevelCheck) -> float:
    """The share of the theory's allowance that a gap needs, beyond two standard errors."""
    side = int(check.observed > check.predicted)
    allowance = abs(check.theory_allows[side] - check.predicted)
    two_errors = abs(check.allowed[side] - check.theory_allows[side]) * 2 / 3.3
    gap = max(abs(check.observed - check.predicted) - two_errors, 0)
    return gap / allowance if allowance and 0 < check.allowed[side] < 1 else 0.0


def allowances() -> Rows:
    return _verdicts(_cases())


def other_rules() -> Rows:
    return _verdicts(_cases_with_other_rules())


def _verdicts(cases: dict[str, Case]) -> Rows:
    yield [
        "Model",
        "Agree",
        "Disagree",
        "Too few runs",
        "No prediction",
        "Most of an allowance used",
    ]
    for name, (model, y0) in cases.items():
        rates = None if isinstance(model.population, tm.WellMixed) else RATES
        checks = compare(model, y0=y0, mixing=rates, runs=RUNS, rng=1).checks
        counts = Counter(check.verdict for check in checks)
        verdicts = ("agrees", "disagrees", "too few runs to tell", "no prediction")
        used = max(_error_used(check) for check in checks if np.isfinite(check.predicted))
        yield [name, *(str(counts[verdict]) for verdict in verdicts), f"{used:.0%}"]


def false_alarms() -> Rows:
    yield ["Model", "Runs", f"Seeds of {SEEDS} with a disagreement"]
    for side, runs in [(100, 200), (20, 50)]:
        model = tm.Model(PAPER, tm.Lattice(side))
        alarms = sum(not compare(model, runs=runs, rng=seed).passed for seed in range(SEEDS))
        yield [f"the paper's, L = {side}", str(runs), str(alarms)]
