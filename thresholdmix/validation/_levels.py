"""The levels by the names that records and the command line use."""

from .. import lattice, stochastic, theory

LEVELS = {
    "ode": theory,
    "master": theory,
    "linear_noise": theory,
    "finite_mixing": theory,
    "gillespie": stochastic,
    "lattice": lattice,
}
