"""The chain with committed people, against a dense generator over the free."""

import math

import numpy as np
import pytest
from scipy import linalg, stats
from support.models import PAPER, committed, mixed

import thresholdmix as tm
from thresholdmix import theory

SIZE = 20


def generator(adopters, rejecters):
    """Over the possible counts, for the paper's thresholds."""
    k = np.arange(adopters, SIZE - rejecters + 1)
    adopts = theory.activation_at(mixed(PAPER, 8), k / SIZE)
    up, down = (k[-1] - k) * adopts, (k - k[0]) * (1 - adopts)
    return k, np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)


@pytest.mark.parametrize("adopt", [True, False])
@pytest.mark.parametrize("count", [3, 19])
def test_the_stationary_law_and_the_gap(adopt, count):
    model = mixed(PAPER, 8, SIZE, intervention=committed(count / SIZE, adopt=adopt))
    k, rates = generator(count * adopt, count * (not adopt))
    law = np.zeros(SIZE + 1)
    law[k] = np.abs(linalg.null_space(rates.T)[:, 0])
    assert theory.stationary(model).probability == pytest.approx(law / law.sum(), abs=1e-10)
    assert theory.spectral_gap(model).estimate == pytest.approx(
        np.sort(-linalg.eigvals(rates).real)[1]
    )


def test_escapes_and_splitting():
    model = mixed(PAPER, 8, SIZE, intervention=committed(0.1))
    k, rates = generator(2, 0)
    below = k < 10
    law = theory.quasi_stationary(model, below=0.5)
    assert law.escape_rate.estimate == pytest.approx(
        -linalg.eigvals(rates[below][:, below]).real.max()
    )
    assert not law.probability[:2].any()
    upper = theory.splitting_probabilities(model, lower=0.2, upper=0.9).upper
    assert np.isnan(upper[:2]).all()
    assert (rates @ upper[k])[(k > 4) & (k < 18)] == pytest.approx(0, abs=1e-12)
    assert theory.transition_time(model, y0=0, to=0.05).estimate == 0
    assert theory.transition_time(model, y0=0.2, to=0.05).estimate == math.inf


def test_wkb_with_noise_and_a_committed_share():
    model = mixed(PAPER, 8, 20_000, noise=0.02, intervention=committed(0.01, adopt=False))
    escape = theory.wkb_escapes(model)[-1]
    exact = theory.transition_time(model).log10_estimate
    assert escape.log10_time(20_000) == pytest.approx(exact, abs=0.01)


def test_an_irreversible_chain_is_a_sum_of_waits():
    model = mixed(tm.Constant(2), 3, 10, irreversible=True, noise=0.5)
    law = theory.passage_time(model, y0=0, to=1, times=[2, 10, 200])
    assert law.mean.estimate == pytest.approx(4 * sum(1 / k for k in range(1, 11)))
    assert law.cdf == pytest.approx(stats.expon.cdf(law.t, scale=4) ** 10)
    assert theory.stationary(model).mean == 1
    assert theory.spectral_gap(model).estimate == pytest.approx(0.25)
    assert theory.quasi_stationary(model).mean == pytest.approx(0.9)


def test_what_needs_one_chain_says_so():
    model = mixed(PAPER, 8, SIZE, intervention=committed(0.12))
    with pytest.raises(tm.InputError, match="2/20 or 3/20"):
        theory.spectral_gap(model)
    means = [theory.stationary(model.replace(share=share)).mean for share in (0.1, 0.15)]
    assert theory.stationary(model).mean == pytest.approx(np.dot([0.6, 0.4], means))
    with pytest.raises(tm.InputError, match="run out of people"):
        theory.trajectory(model.replace(size=10_000), y0=0.88)
