"""Plasma parameters, dispersion relations and signal synthesis."""
