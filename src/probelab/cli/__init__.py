"""The `probelab` commands."""
