import pytest
import sympy
import sympy.stats
from support.models import PAPER, mixed, z

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import N, t, y


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_large_neighborhood_expansion_has_its_order(order):
    formula = theory.large_neighborhood_expansion(mixed(PAPER, 8), order=order).subs(y, 0.7)
    (n,) = formula.free_symbols or {z}
    errors = [
        float(formula.subs(n, k)) - theory.activation_at(mixed(PAPER, k), 0.7) for k in (500, 1000)
    ]
    assert errors[0] / errors[1] == pytest.approx(2 ** (order + 1), rel=0.02)


def test_the_expansions_approach_the_master_equation_at_their_order():
    model, p = mixed(PAPER, 3), sympy.Function("p")
    smooth = sympy.Lambda((y, t), sympy.exp(-(y**2)))

    def side(equation, size):
        return (
            equation.rhs.replace(p, smooth)
            .doit()
            .subs({y: sympy.Rational(2, 5), N: size})
            .evalf(30)
        )

    for order in (0, 1, 2):
        exact, expanded = theory.master_equation(model), theory.master_expansion(model, order=order)
        errors = [side(exact, size) - side(expanded, size) for size in (10**4, 10**5)]
        assert float(errors[0] / errors[1]) == pytest.approx(10 ** (order + 1), rel=0.01)


def test_characteristics_and_linear_noise_of_pure_decay():
    model = mixed(tm.Constant(2), 1)
    time, density = theory.characteristics(model)
    start = sympy.Symbol("y_0")
    assert time.rhs.subs({start: 1, y: sympy.S.Half}).doit() == sympy.log(2)
    assert density.rhs == sympy.Function("p")(start, 0) * start / y
    assert theory.linear_noise_equations(model)[1].rhs.expand() == y - 2 * sympy.Function("v")(t)
    assert theory.rates(model) == (0, N * y)
