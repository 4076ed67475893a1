"""The engine: sorted samples, kernels, local fits and variances. Arrays only."""
