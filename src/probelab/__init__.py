"""Measure short plasma waves with two probes."""
