"""A released module path, which forwards to its new home."""

from probelab.synthetic.ablation import *  # noqa: F403
