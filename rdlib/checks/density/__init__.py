"""Tests for a jump in the density of the running variable at the cutoff."""
