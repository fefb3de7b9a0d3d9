from ._engines.methods import LatticeMethod as LatticeMethod
from ._engines.methods import tuned_lattice as tuned_lattice
