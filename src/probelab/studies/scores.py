"""A released module path, which forwards to its new home."""

from probelab.synthetic.scores import *  # noqa: F403
