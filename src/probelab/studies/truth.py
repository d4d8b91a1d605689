"""A released module path, which forwards to its new home."""

from probelab.synthetic.truth import *  # noqa: F403
