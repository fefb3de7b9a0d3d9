"""Random numbers against NumPy's."""

import numba
import numpy as np
import pytest
from scipy import stats
from support.statistics import ALPHA, fit

from thresholdmix._base.compiled import random


def call(helper, *arguments):
    """Only compiled code can call a helper."""
    numba.njit(lambda *given: helper(*given), _nrt=False)(*arguments)


def test_the_generator_is_numpys_sfc64():
    state = random.seeded(np.random.default_rng(1))
    reference = np.random.SFC64()
    third = state.reshape(4, -1)[:, 3].view(np.uint64).copy()
    reference.state = reference.state | {"state": {"state": third}}
    words = np.empty((2, 800), np.int64)
    for row in words:
        call(random.fill, state, row)
    assert (words.ravel()[3 :: random.STREAMS].view(np.uint64) == reference.random_raw(200)).all()


def test_uniform_and_exponential_numbers():
    values = np.empty(80_000)
    call(random.fill_uniform, random.seeded(np.random.default_rng(1)), values)
    assert stats.kstest(values, "uniform").pvalue > ALPHA
    values[:3] = 2.0**-53, 1 - 2.0**-53, np.sqrt(0.5)
    expected = -np.log(values)
    call(random.to_exponential, values)
    np.testing.assert_allclose(values, expected, rtol=1e-15)


@pytest.mark.parametrize("limit", [1, 7, 3 * 2**30])
def test_bounded_numbers_are_even(limit):
    # Without rejection, a third of the values below 3 * 2^30 would come twice as often.
    out = np.zeros(30_032, np.uint32)
    call(random.fill_below, random.seeded(np.random.default_rng(1)), out, 30_000, limit)
    assert out[:30_000].max() < limit
    if limit > 1:
        cells = min(limit, 21)
        assert fit(out[:30_000] % cells, np.full(cells, 1 / cells)) > ALPHA
