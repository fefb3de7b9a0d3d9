"""The model as a random-field Ising model at zero temperature (the paper's Appendix A)."""

from __future__ import annotations

from typing import NamedTuple

import sympy

from ..._base import documented
from ...model import Model
from ...model._internal import checked


class IsingForm(NamedTuple):
    """The model in spins.

    Attributes
    ----------
    energy : sympy.Eq
        The Hamiltonian.
    change : sympy.Eq
        What it gains when spin i turns from -1 to 1.
    rule : sympy.Eq
        The update that lowers it.
    """

    energy: sympy.Eq
    change: sympy.Eq
    rule: sympy.Eq


@documented
def ising_form(model: Model) -> IsingForm:
    """Derive the update rule from the energy, for spins s = ±1 and a symmetric adjacency A.

    Each field 2 T_i - 1 is weighted by the degree n_i, relative to any fixed n. Where all degrees
    equal n this is the paper's Hamiltonian. x_i is the share of i's neighbours who adopt. Absolute
    thresholds are divided by the degree. No other option of the rule has a part in it.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    IsingForm
        The energy, its change, and the rule.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> tm.theory.ising_form(model).rule
    Eq(s[i], -sign(T[i] - x[i]))
    """
    spins, thresholds, ties, degrees, shares = map(sympy.IndexedBase, "sTAnx")
    i, j, size = sympy.symbols("i j N", integer=True)
    neighbors = getattr(checked(model).population, "neighbors", None)
    counted = isinstance(neighbors, int)
    n = sympy.Integer(neighbors) if counted else sympy.Symbol("nbar", positive=True)
    regular = counted and len(model.population.degree_shares) == 1
    degree = n if regular else degrees[i]

    bond = -ties[i, j] * spins[i] * spins[j] / (2 * n)
    threshold = thresholds[i] / degree if model.absolute else thresholds[i]
    field = degree / n * (2 * threshold - 1) * spins[i]
    energy = sympy.Sum(bond, (i, 1, size), (j, 1, size)) + sympy.Sum(field, (i, 1, size))
    # Spin i is in two bonds with each neighbour, and its neighbours' spins sum to n_i (2 x_i - 1).
    local = 2 * bond.subs(ties[i, j] * spins[j], degree * (2 * shares[i] - 1)) + field
    change = sympy.factor(local.subs(spins[i], 1) - local.subs(spins[i], -1))
    positive = {degree: sympy.Dummy(positive=True)} if not regular else {}
    return IsingForm(
        sympy.Eq(sympy.Symbol("H"), energy),
        sympy.Eq(sympy.Symbol("Delta_H"), change),
        sympy.Eq(spins[i], sympy.sign(sympy.factor(-change.subs(positive))), evaluate=False),
    )
