"""The public functions for density tests."""

from typing import Any

import pandas as pd

from rdlib.checks.density.binomial import binomial_windows
from rdlib.checks.density.cjm import cjm_test
from rdlib.checks.density.curves import density_table
from rdlib.checks.density.mccrary import mccrary_test
from rdlib.checks.density.options import (
    BinomialOptions,
    CjmOptions,
    DensityMethod,
    DensityOptions,
    density_options,
)
from rdlib.checks.density.result import DensityTest
from rdlib.core.sample import Sample
from rdlib.methods.design import Cutoff, Design, build_sample
from rdlib.methods.spec import TreatedWhen
from rdlib.methods.values import given_options, share


def density_test(
    frame: pd.DataFrame,
    running: str,
    cutoff: Cutoff = 0,
    *,
    method: DensityMethod = "cjm",
    treated_when: TreatedWhen = ">=",
    **options: Any,
) -> DensityTest:
    """Test whether the density of `running` jumps at the cutoff, as it would if units sorted.

    Args:
        method: "cjm" (Cattaneo, Jansson and Ma 2020) or "mccrary" (McCrary 2008).
        treated_when: decides the side of the rows at the cutoff. The jump is right minus left.
        **options: `bandwidth`; for "mccrary", `bin_width`; for "cjm", `order`, `bias_order`,
            `kernel`, `se`, `restricted`, `mass_points`, `regularize`, `min_rows` and `min_values`.
    """
    checked = density_options(method, options)
    return run_test(_sample(frame, running, cutoff, treated_when), checked)


def density_curve(
    frame: pd.DataFrame,
    running: str,
    cutoff: Cutoff = 0,
    *,
    method: DensityMethod = "cjm",
    treated_when: TreatedWhen = ">=",
    level: float = 0.95,
    **options: Any,
) -> pd.DataFrame:
    """The density with pointwise bands, on each side, for the arguments of `density_test`.

    Rows of `kind` "fit" trace the curve; those of `kind` "bin" are McCrary's histogram.
    """
    checked, level = density_options(method, options), share("level", level)
    sample = _sample(frame, running, cutoff, treated_when)
    return density_table(sample, run_test(sample, checked), checked, level)


def binomial_test(
    frame: pd.DataFrame,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    **options: Any,
) -> pd.DataFrame:
    """Test whether rows near the cutoff fall on either side as by the toss of a coin.

    Args:
        **options: the first window's half-width (`window`) or its rows a side (`rows`); the
            `step` between windows or their `limit`; their `count`; and `share_left`.

    Returns a row for each window, with `window`, `n_left`, `n_right` and `p_value`.
    """
    checked = BinomialOptions(**given_options(BinomialOptions, options))
    return binomial_windows(_sample(frame, running, cutoff, treated_when), checked)


def run_test(sample: Sample, options: DensityOptions) -> DensityTest:
    """The test that `options` belong to."""
    if isinstance(options, CjmOptions):
        return cjm_test(sample, options)
    return mccrary_test(sample, options)


def _sample(frame: pd.DataFrame, running: str, cutoff: Cutoff, treated_when: TreatedWhen) -> Sample:
    return build_sample(frame, Design(running, cutoff=cutoff, treated_when=treated_when))
