"""Planning a scan: the chance of convergence against its cost, from simulated scans."""
