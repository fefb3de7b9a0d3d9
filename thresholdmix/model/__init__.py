"""What is modelled: thresholds, a population, a mixing rate and a tie rule."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
