"""Checks of a design: sensitivity, placebos, balance, density and groups."""
