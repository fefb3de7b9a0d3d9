"""The first-order law and the closures beyond the paper's rule."""

import numpy as np
import pytest
import sympy
from support.models import PAPER, committed
from support.statistics import within_error

import thresholdmix as tm
from thresholdmix import lattice, theory

MODEL = tm.Model(PAPER, tm.Lattice(60), mixing=1)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": 0.05, "attention": 0.5},
        {"intervention": committed(0.1)},
        {"intervention": committed(0.1, "willing", adopt=False)},
        {"thresholds": tm.Constant(0.5), "intervention": committed(0.1), "noise": 0.1},
    ],
)
def test_the_cluster_closure_tends_to_the_law(options):
    """Two derivations that share nothing but the rule. The next order is extrapolated away."""
    model = MODEL.replace(**options)
    law = theory.mixing_shifts(model).shifts[0]
    rates = np.array([4, 8])
    moved = [
        theory.equilibria(model.replace(mixing=rate), finite_mixing=True)[0].y for rate in rates
    ]
    slower, faster = rates * (np.array(moved) - law.y)
    assert 2 * faster - slower == pytest.approx(law.shift, rel=0.02)


def test_the_law_as_a_formula():
    p, s = sympy.symbols("p s", positive=True)
    symbolic = MODEL.replace(neighbors=4, noise=p, attention=0.5, intervention=committed(s))
    value = theory.mixing_correction(symbolic).xreplace({p: 0.1, s: 0.2, theory.y: 0.6})
    model = symbolic.replace(noise=0.1, share=0.2)
    assert float(value) == pytest.approx(theory.mixing_correction_at(model, 0.6))


@pytest.mark.parametrize("neighbors", [8, 24])
def test_attention_slows_the_clock_and_so_speeds_the_mixing(neighbors):
    model = MODEL.replace(neighbors=neighbors)
    slow = model.replace(attention=0.5, mixing=0.5)
    closure = {"y0": 0.6, "points": 3, "method": "finite_mixing"}
    path = theory.trajectory(slow, until=4, **closure).mean
    assert path == pytest.approx(theory.trajectory(model, until=2, **closure).mean, abs=1e-5)
    ours, theirs = (theory.mixing_shifts(each).shifts[1].crossing_shift for each in (slow, model))
    assert ours / 0.5 == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("options", "y0"),
    [
        ({"irreversible": True}, 0.2),
        ({"intervention": committed(0.15, "willing")}, 0.2),
        ({"intervention": committed(0.15), "neighbors": 24, "mixing": 0.5}, 0.2),
        (
            {
                "thresholds": tm.Normal(4, 2),
                "absolute": True,
                "noise": 0.1,
                "population": tm.networks.poisson(3600, 6, rng=1),
                "mixing": 0.3,
            },
            0.2,
        ),
    ],
)
def test_a_closure_follows_the_individuals(options, y0):
    model = MODEL.replace(**options)
    question = {"y0": y0, "until": 3, "points": 2}
    runs = lattice.trajectory(model, runs=400, rng=1, **question)
    closure = theory.trajectory(model, method="finite_mixing", **question).mean[-1]
    flow = theory.trajectory(model, method="ode", quenched=True, **question).mean[-1]
    assert within_error(runs.mean[-1], runs.stderr[-1], closure)
    assert not within_error(runs.mean[-1], runs.stderr[-1], flow)


@pytest.mark.parametrize(
    ("ask", "options", "name"),
    [
        (theory.mixing_shifts, {"irreversible": True}, "irreversible"),
        (theory.mixing_shifts, {"intervention": committed(0.01, mobility=5)}, "mobility"),
        (
            lambda model: theory.equilibria(model, finite_mixing=True),
            {"irreversible": True},
            "irreversible",
        ),
        (
            lambda model: theory.equilibria(model, finite_mixing=True),
            {"intervention": committed(1)},
            "everybody",
        ),
        (
            lambda model: theory.trajectory(model, y0=0.1, method="finite_mixing"),
            {"irreversible": True, "neighbors": 24},
            "irreversible",
        ),
        (
            lambda model: theory.trajectory(model, y0=0.1, method="finite_mixing"),
            {"intervention": committed(0.1, mobility=0)},
            "mobility",
        ),
    ],
)
def test_what_no_closure_covers_is_refused_by_name(ask, options, name):
    with pytest.raises(tm.InputError, match=name):
        ask(MODEL.replace(**options))


def test_a_remembered_path_is_the_callers_own():
    question = {"y0": 0.6, "until": 1, "points": 2, "method": "finite_mixing"}
    first = theory.trajectory(MODEL, **question).mean
    end, first[:] = first[-1], 0
    assert theory.trajectory(MODEL, **question).mean[-1] == end
    assert theory.trajectory(MODEL.replace(noise=0.1), **question).mean[-1] != end
