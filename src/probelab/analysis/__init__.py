"""Spectra, estimators, convergence and diagnostics: arrays in, arrays out."""
