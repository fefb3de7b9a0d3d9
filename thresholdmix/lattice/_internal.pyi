from ._engines.methods import LatticeMethod as LatticeMethod
from ._engines.methods import Work as Work
from ._engines.methods import sampler as sampler
from ._phase_diagram import OUTCOMES as OUTCOMES
from ._targets.result import CHOICES as CHOICES
