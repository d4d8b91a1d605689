"""Turning recordings made by hand into a run."""
