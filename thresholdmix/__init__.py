"""Threshold models of social behaviour with mixing.

Describe a `Model` once, then put the same questions to `theory`, `stochastic` and `lattice`,
and let `validation` compare their answers. Names load on first use; `__init__.pyi` lists them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
