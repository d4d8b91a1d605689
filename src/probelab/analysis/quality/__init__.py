"""How far a result can be trusted: statuses, artefacts, the verdict and comparisons."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
