"""A released module path, which forwards to its new home."""

from probelab.analysis.paper.diagnostics import *  # noqa: F403
