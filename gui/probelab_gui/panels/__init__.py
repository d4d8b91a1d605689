"""The parts of the window. Each shows the session, and none knows another."""
