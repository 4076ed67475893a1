"""Estimators and their bandwidth selectors."""
