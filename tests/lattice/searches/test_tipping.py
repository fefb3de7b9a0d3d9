import math

import numpy as np
import pytest
from support.networks import WATTS
from support.statistics import Z, within_error

import thresholdmix as tm
from thresholdmix import lattice, networks


@pytest.mark.slow
def test_the_tipping_share_is_the_bootstrap_threshold():
    model = tm.Model(tm.Constant(0.375), networks.random_regular(10_000, 4, rng=1), **WATTS)
    found = lattice.tipping_share(model, until=500, precision=0.001, rng=1)
    # A finite graph blurs the threshold by about 1 / sqrt(N).
    assert within_error(found.estimate, found.stderr, 1 / 9, 0.1 / math.sqrt(10_000))


def test_the_tipping_share_against_mixing(tmp_path):
    model = tm.Model(tm.Normal(0.45, 0.2), tm.Lattice(16))
    options = {"precision": 0.002, "rng": 1, "until": 20, "committed": True}
    over = {"mixing": [0.5, 3], "target": ["random", "unwilling"]}
    result = tm.sweep(lattice.tipping_share, model, over, store=tmp_path, **options)
    # Those who would never follow are worth the most, so fewer of them are needed.
    random, unwilling = (result.sel(target=target) for target in over["target"])
    errors = np.hypot(random["stderr"], unwilling["stderr"])
    assert (random["estimate"] - unwilling["estimate"] > Z * errors).all()
    assert (tm.replay(result)["estimate"] == result["estimate"]).all()
