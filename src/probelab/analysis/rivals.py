"""A released module path, which forwards to its new home."""

from probelab.analysis.quality.rivals import *  # noqa: F403
