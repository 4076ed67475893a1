"""Robust bias-corrected inference (Calonico, Cattaneo and Titiunik 2014)."""
