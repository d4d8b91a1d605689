"""The branches estimator: every wave of every bin, from the complex cross spectra."""
