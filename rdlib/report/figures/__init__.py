"""Figures, drawn from result tables. Nothing here reads a template."""
