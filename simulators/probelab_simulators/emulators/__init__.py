"""Stand-ins that speak each instrument family's wire protocol on a loopback socket."""
