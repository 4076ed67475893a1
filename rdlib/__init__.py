"""Regression discontinuity designs: estimates, bandwidths, checks and plots.

Names load on first use, so that a Snakefile can import rdlib without waiting for pandas.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_PUBLIC = {
    "rdlib.errors": ("RDError",),
    "rdlib.io.reading": ("read_table",),
    "rdlib.methods.api": ("Bandwidth", "cross_validation_curve", "estimate", "select_bandwidth"),
    "rdlib.methods.result": ("Estimate",),
    "rdlib.methods.binning.api": ("bin_means", "select_bins"),
    "rdlib.methods.honest.api": ("critical_value", "efficiency_bound", "smoothness_bound"),
    "rdlib.checks.api": (
        "balance",
        "estimate_by_cutoff",
        "estimate_by_group",
        "placebo_cutoffs",
        "placebo_samples",
        "sensitivity",
        "smoothness_sensitivity",
        "unconfoundedness",
    ),
    "rdlib.checks.density.api": ("binomial_test", "density_curve", "density_test"),
    "rdlib.report.figures.api": (
        "plot_balance",
        "plot_cross_validation",
        "plot_density",
        "plot_forest",
        "plot_histogram",
        "plot_placebo",
        "plot_rd",
        "plot_sensitivity",
        "plot_smoothness",
        "plot_unconfoundedness",
        "plot_variations",
    ),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rdlib' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
