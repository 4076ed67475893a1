"""Intervals that allow for the worst bias that a bound on smoothness permits."""
