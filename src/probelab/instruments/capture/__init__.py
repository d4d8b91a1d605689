"""Taking captures: the dwell, the input ranges and the checks on what arrives."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
