"""Seeded statistical tests all use one significance level, fixed before any was run."""

import numpy as np
from scipy import stats

ALPHA = 1e-4
Z = stats.norm.isf(ALPHA / 2)


def within_error(value, stderr, expected, expected_stderr=0.0):
    return abs(value - expected) <= Z * np.hypot(stderr, expected_stderr)


def assert_honest(results, truth):
    """That 95% intervals hold the truth. With 300 of them, a coverage of 89% fails."""
    assert len(results) >= 300, "too few to tell honest intervals from narrow ones"
    held = sum(low <= truth <= high for low, high in (result.interval for result in results))
    assert stats.binomtest(held, len(results), 0.95, "less").pvalue > ALPHA


def fit(counts, chances):
    """The p-value of integer `counts` under `chances`, by chi-squared with thin cells pooled."""
    observed = np.bincount(counts, minlength=len(chances))
    expected = np.asarray(chances) * len(counts)
    if observed[expected == 0].any():
        return 0.0
    cells, filled = np.zeros(len(expected), int), 0.0
    for k in range(1, len(expected)):
        filled += expected[k - 1]
        new = filled >= 10 and expected[k:].sum() >= 10
        cells[k], filled = cells[k - 1] + new, 0.0 if new else filled
    assert cells[-1] > 0, "the distribution is too narrow to test"
    return stats.chisquare(np.bincount(cells, observed), np.bincount(cells, expected)).pvalue


def adopters(trajectory, size, index=-1):
    return np.rint(trajectory.samples[:, index] * size).astype(int)
