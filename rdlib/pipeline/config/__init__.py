"""Read and check config.yaml. The Snakefile imports this, so it stays clear of pandas."""
