"""From a saved run to a result: analysing, exporting, and spreading the work over cores."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
