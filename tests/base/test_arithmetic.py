from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from thresholdmix._base.arithmetic import exact


@given(st.integers(0, 1000), st.integers(1, 1000))
def test_a_typed_fraction_is_recovered(a, b):
    assert exact(a / b) == Fraction(a, b)
