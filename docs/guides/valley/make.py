"""Make up the survey that the guide to networks uses, and write it beside this file."""

from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import thresholdmix as tm

TREES = "Alder Ash Aspen Beech Birch Cedar Cherry Elm Fir Hazel Holly Larch Lime Maple Oak Pine Yew"
SPOTS = "Bank Bridge Brook Combe Dale End Field Ford Gate Green Hill Hollow Mead Moor Ridge Well"
FIRST_YEAR = 2010
YEARS = 12

rng = np.random.default_rng(1)
names = [f"{tree} {spot}" for tree, spot in product(TREES.split(), SPOTS.split())]
farms = rng.permutation(names).tolist()

# Each farm names a few others: mostly near ones, and rather those of high standing.
places = rng.random(len(farms)) + 1j * rng.random(len(farms))
appeal = rng.lognormal(0, 0.8, len(farms)) * np.exp(-np.abs(places[:, None] - places) / 0.04)
np.fill_diagonal(appeal, 0)
ties = [
    (farm, str(named))
    for farm, row in zip(farms, appeal, strict=True)
    for named in rng.choice(farms, rng.integers(2, 7), replace=False, p=row / row.sum())
]

network = tm.Network(nx.DiGraph(ties), influence="reverse")
rule = {"attention": 0.5, "noise": 0.03, "irreversible": True, "updating": "synchronous"}
truth = tm.Model(tm.Normal(0.35, 0.15), network, **rule)
states = tm.lattice.history(truth, y0=0.04, times=range(YEARS), rng=rng).states
years = pd.Series(FIRST_YEAR + states.argmax(axis=0), network.labels, "Int64", "adopted")

here = Path(__file__).parent
pd.DataFrame(sorted(ties), columns=["ego", "alter"]).to_csv(here / "ties.csv", index=False)
years.where(states[-1]).sort_index().to_csv(here / "farms.csv", index_label="name")
