"""A seed gives the same numbers, whichever processor the kernels are compiled for."""

import os
import platform
import subprocess
import sys

import pytest
from llvmlite import binding

PROGRAM = """
import numpy as np, thresholdmix as tm

paper = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(12), mixing=0.4)
network = paper.replace(population=tm.networks.poisson(100, 6, rng=1))
models = [paper, paper.replace(neighbors=24, noise=0.1, updating="synchronous"), network]
ways = [{"method": "sequential"}, {"width": 200}]
jobs = [(model, 2400, way) for model in models for way in ways]
jobs += [(paper, 100, {"method": "rejection_free"}), (paper.replace(side=80), 480, {"width": 40})]
for model, runs, way in jobs:
    path = tm.lattice.trajectory(model, y0=0.7, until=3, runs=runs, rng=1, keep_runs=True, **way)
    adopters = np.rint(path.samples * model.population.size).astype(np.int64)
    print(adopters.sum(), (adopters**2).sum())
"""


def numbers_for(processor):
    target = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""} if processor else {}
    return subprocess.check_output([sys.executable, "-c", PROGRAM], env=os.environ | target)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 processors")
@pytest.mark.parametrize(("processor", "feature"), [("skylake", "avx2"), ("x86-64", "sse2")])
def test_older_processors_give_the_same_numbers(processor, feature):
    if not binding.get_host_cpu_features().get(feature):
        pytest.skip(f"needs {feature}")
    assert numbers_for(processor) == numbers_for(None) != b""
