"""Bins of the running variable, for plots and for the density tests."""
