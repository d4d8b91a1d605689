"""The software version, which every saved file records."""

__version__ = "0.2.0"
