"""The `rdlib` command, which does what Snakemake cannot."""
