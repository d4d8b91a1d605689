"""A run as a page and figures that can go into a paper."""
