"""The paper's benchmark, layout design and dwell planning."""
