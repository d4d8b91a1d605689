"""Instrument drivers, one module for each family."""
