"""One small result of every kind."""

import sympy

import thresholdmix as tm
from support.models import PAPER

MODEL = tm.Model(PAPER, tm.Lattice(12), mixing=1)
m, sigma = sympy.symbols("m sigma", positive=True)
SYMBOLIC = tm.Model(tm.Normal(m, sigma), tm.WellMixed(neighbors=sympy.Symbol("n", integer=True)))
