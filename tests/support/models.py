import numpy as np
import sympy
import sympy.stats
from hypothesis import strategies as st

import thresholdmix as tm

PAPER = tm.Normal(0.55, 0.225)
TYING = tm.Mixture([PAPER, *(tm.Constant(t) for t in (0, 0.25, 1 / 3, 0.5, 1))], [5, 1, 1, 1, 3, 1])
TIES = ["keep", "adopt", "reject", "random"]


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


simple_thresholds = st.one_of(
    st.builds(tm.Normal, hundredths(-0.2, 1.2), hundredths(0.03, 0.6)),
    st.builds(lambda a, w: tm.Uniform(a, a + w), hundredths(-0.3, 0.7), hundredths(0.05, 1)),
    st.builds(tm.Constant, st.sampled_from([0, 0.25, 0.3, 1 / 3, 0.5, 0.75, 1])),
)
smooth_families = st.one_of(
    st.builds(tm.Logistic, hundredths(0.2, 0.8), hundredths(0.03, 0.3)),
    st.builds(tm.Beta, hundredths(0.5, 6), hundredths(0.5, 6)),
    st.builds(tm.Exponential, hundredths(0.5, 5)),
    st.builds(tm.Gamma, hundredths(0.5, 9), hundredths(0.03, 0.3)),
    st.builds(tm.LogNormal, hundredths(-1.5, 0), hundredths(0.1, 1)),
    st.builds(tm.Triangular, hundredths(-0.2, 0.3), hundredths(0.3, 0.6), hundredths(0.6, 1.2)),
    st.builds(
        tm.Bimodal, hundredths(0, 0.5), hundredths(0.5, 1), hundredths(0.05, 0.2), hundredths(0, 1)
    ),
)
thresholds = simple_thresholds | st.builds(
    lambda a, b, w: tm.Mixture([a, b], [w, 1]),
    simple_thresholds,
    simple_thresholds,
    st.integers(1, 4),
)


def well_mixed(neighbors=st.integers(1, 12), size=st.none()):  # noqa: B008
    population = st.builds(tm.WellMixed, size, neighbors)
    return st.builds(tm.Model, thresholds, population, ties=st.sampled_from(TIES))


def mixed(thresholds, neighbors, size=None, **options):
    return tm.Model(thresholds, tm.WellMixed(size, neighbors), **options)


m, s, a, b, z = sympy.symbols("m sigma a b z", positive=True)


rules = st.fixed_dictionaries(
    {"ties": st.sampled_from(TIES)},
    optional={
        "noise": hundredths(0, 1),
        "attention": hundredths(0.1, 1),
        "irreversible": st.booleans(),
    },
)
pushes = st.fixed_dictionaries(
    {
        "share": hundredths(0, 0.6),
        "target": st.sampled_from(["random", "willing", "unwilling"]),
        "committed": st.booleans(),
        "adopt": st.booleans(),
    }
)


def committed(share, target="random", **options):
    return tm.Intervention(share, target, committed=True, **options)


def classes_of(drawn, classes):
    """For each threshold, the class whose typical one lies alike toward all that can be seen."""
    theirs, typical = (
        np.sign(values[:, None] - classes.cuts).sum(axis=1)
        for values in (drawn, classes.typical_thresholds)
    )
    return typical.searchsorted(theirs).clip(max=len(classes) - 1)
