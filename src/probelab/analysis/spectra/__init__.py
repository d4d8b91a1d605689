"""From samples to spectral statistics: the window, segments, averages and Beall's map."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
