"""Readers of the files that oscilloscopes and other programs save."""
