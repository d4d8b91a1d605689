"""A released module path, which forwards to its new home."""

from probelab.analysis.spectra.beall import *  # noqa: F403
