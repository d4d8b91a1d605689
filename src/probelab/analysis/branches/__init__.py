"""The default estimator's fit: every wave of every bin, from the complex cross spectra.

It is matching pursuit with joint refits (`pursuit`). Models are compared by their Laplace evidence
(`models`), under an empirical-Bayes prior that the bins learn from each other (`prior`, `passes`).
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
