"""Readers for users' files, and Parquet with metadata."""
