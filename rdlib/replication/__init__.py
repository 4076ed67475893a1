"""Replication packages: `rdlib pack` writes one, and `rdlib verify` reruns and compares it."""
