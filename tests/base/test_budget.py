import pytest
import sympy
import sympy.stats

import thresholdmix as tm
from thresholdmix._base.budget import within_budget


def test_endless_algebra_is_cut_off():
    from thresholdmix._base.budget import within_budget

    with pytest.raises(tm.NoClosedFormError):
        within_budget(lambda: all(sympy.Integer(k) > -1 for k in range(10**12)), "it")


def test_the_budget_holds_although_its_exception_is_swallowed():
    swallowed = []

    def spin():
        for _ in range(10**7):
            (lambda: None)()

    def stubborn():
        try:
            spin()
        except BaseException as error:
            swallowed.append(error)
        spin()
        pytest.fail("the budget was switched off")

    with pytest.raises(tm.NoClosedFormError):
        within_budget(stubborn, "a test")
    assert len(swallowed) == 1
