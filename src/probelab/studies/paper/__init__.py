"""The benchmark of Peng, Wang, Zhao, Yu and Zhao (2026): its cases, figures and numbers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
