"""Measure short plasma waves with two probes: scan, save, and undo spatial aliasing.

The names in `__all__`, and those in `probelab.plugin`, are the public interface. Here and in every
package, `__init__.pyi` lists the names, and each is loaded on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
