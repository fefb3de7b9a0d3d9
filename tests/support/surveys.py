"""Made-up surveys, and their likelihood spelled out with no code of the package."""

import math

import numpy as np


def chance_of_adopting(state, seen, threshold, model):
    at_a_tie = {"keep": state, "adopt": 1, "reject": 0, "random": 0.5}[model.ties]
    is_tie = np.abs(seen - threshold) < 1e-12
    wish = np.where(is_tie, at_a_tie, seen > threshold)
    wish = (1 - model.noise) * wish + model.noise / 2
    if model.irreversible:
        wish = np.where(state, 1, wish)
    return model.attention * wish + (1 - model.attention) * state


def seen_in(states, model):
    watches = model.population.watches
    adopting = watches @ states.astype(float)
    return adopting if model.absolute else adopting / watches.sum(axis=1).clip(1e-300)


def survey(model, y0, periods, rng):
    """The states by [period, person]. `y0` is a chance, or a state for each."""
    rng = np.random.default_rng(rng)
    size = model.population.size
    thresholds = model.thresholds.sample(size, rng)
    states = [rng.random(size) < y0]
    while len(states) < periods:
        chance = chance_of_adopting(states[-1], seen_in(states[-1], model), thresholds, model)
        states.append(rng.random(size) < chance)
    return np.array(states)


def times_in(states):
    """Periods from 1, and NaN for never."""
    return np.where(states[-1], states.argmax(axis=0) + 1, np.nan)


def log_likelihood(model, states, atoms=None, people=None):
    """`atoms` gives each threshold's chance, for a distribution that has nothing else."""
    seen = np.array([seen_in(row, model) for row in states[:-1]])
    total = 0.0
    for person in range(states.shape[1]) if people is None else people:
        if atoms:
            thresholds, weights = np.array(list(atoms.items())).T
        else:
            cuts = np.unique(seen[:, person].round(12))
            thresholds = np.concatenate([[-1], (cuts[:-1] + cuts[1:]) / 2, [cuts[-1] + 1]])
            weights = np.diff([0, *model.thresholds.cdf(cuts), 1])
        own = states[:, [person]]
        adopts = chance_of_adopting(own[:-1], seen[:, [person]], thresholds, model)
        total += math.log(weights @ np.where(own[1:], adopts, 1 - adopts).prod(axis=0))
    return total
