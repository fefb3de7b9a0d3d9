"""What later layers use of `inference` beyond its public names. `_internal.pyi` lists it."""

from .._base import lazy_names

__getattr__ = lazy_names(__name__, __file__)
