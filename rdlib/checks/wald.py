"""Joint tests of several RD estimates, which may share rows or clusters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdlib.checks.joint import Joint
from rdlib.checks.rows import STATUS, Row, Schema
from rdlib.core.arrays import Floats
from rdlib.errors import RDError
from rdlib.methods.result import Fit

TEST: Schema = {
    "statistic": float,
    "df": int,
    "p_value": float,
    "df_denominator": float,
    "notes": str,
    **STATUS,
}
_REDUNDANT = 1e-8  # an eigenvalue of the contrasts' correlation matrix below this is zero
_NOMINAL, _TOLERATED = 0.05, 0.08  # a test at the first level may have at most the second size
# Fourth moments of fitted scores understate the noise in a covariance, since residuals shrink where
# they weigh most, and neighbours share theirs. benchmarks/heterogeneity.py shows the size it gives.
_UNDERSTATED = 1.75
_FEWEST_SPARE = 3.0  # denominator degrees of freedom

_ADJUSTED = (
    "Few observations near the cutoff stand behind so many estimates, so the p-value allows for "
    "the noise in their covariance, at a cost in power."
)
_SMALL_SAMPLE = "The p-value allows for the noise in the standard errors."
_UNRELIABLE = "The standard errors rest on few observations, so the test may reject too often."


class Comparison(NamedTuple):
    """Several estimates, and a one-row table with their joint test."""

    estimates: pd.DataFrame
    test: pd.DataFrame


def wald_test(fits: Sequence[Fit], contrasts: Floats, clustered: bool) -> Row:
    """Test that `contrasts @ effects` is zero."""
    return joint_test(Joint.of(fits), contrasts, clustered)


def joint_test(joint: Joint, contrasts: Floats, clustered: bool, small_sample: bool = False) -> Row:
    """Test that `contrasts @ joint.values` is zero.

    The statistic is referred to Hotelling's T², whose degrees of freedom say how well the
    covariance is known: G − 1 with G clusters, and otherwise infinitely many, which is χ². Where
    that would reject too often, they are estimated from the scores. If the method bounds its bias,
    the reference is noncentral, at an upper bound of the noncentrality that those biases allow.

    With `small_sample`, independent units always get the estimated degrees of freedom.
    """
    whitened = _whitened(joint, contrasts)
    df, biases = len(whitened), joint.biases / joint.errors
    statistic = float(((whitened @ (joint.values / joint.errors)) ** 2).sum())
    shift = float(biases @ np.abs(whitened.T @ whitened) @ biases)

    units = joint.n_units(clustered)
    if clustered and units <= len(contrasts):
        raise RDError(
            f"A joint test of {len(contrasts)} restrictions needs more than {units:.0f} clusters."
        )
    freedom, notes = units - 1 if clustered else math.inf, ""
    estimated = _estimated_freedom(joint, whitened, units)
    if not _holds_its_size(df, freedom, estimated):
        if df == 1:  # a t test, which must agree with the interval that stands beside it
            notes = _UNRELIABLE
        elif estimated - df + 1 < _FEWEST_SPARE:
            raise RDError(
                f"Too few independent observations lie near the cutoff to test {df} restrictions "
                "jointly. Merge small groups or rare levels, test fewer columns, or use a wider "
                "bandwidth."
            )
        else:
            freedom, notes = estimated, _ADJUSTED
    if small_sample and joint.independent and estimated < freedom:
        freedom, notes = estimated, _SMALL_SAMPLE
    return {
        "statistic": statistic,
        "df": df,
        "p_value": _tail(statistic, df, freedom, shift),
        "df_denominator": None if math.isinf(freedom) else freedom - df + 1,
        "notes": notes,
    }


def _whitened(joint: Joint, contrasts: Floats) -> Floats:
    """Independent contrasts of unit variance, in the estimates over their standard errors."""
    scaled = contrasts * joint.errors
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(scaled @ joint.correlation @ scaled.T)
    if variances[0] < -_REDUNDANT:
        raise RDError(
            "The estimated covariance gives some combination of the estimates a negative variance, "
            "as two-way clusters and Conley's errors can. Test fewer estimates, or use one set of "
            "clusters."
        )
    kept = variances > _REDUNDANT
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ scaled


def _estimated_freedom(joint: Joint, whitened: Floats, units: float) -> float:
    """The degrees of freedom of a Wishart matrix that is as noisy as the contrasts' covariance.

    The entries of a whitened one with η degrees of freedom have the total variance k(k + 1)/η
    (Pustejovsky and Tipton 2018). Units that are all alike give η = G − 1.
    """
    entries = len(whitened) * (len(whitened) + 1)
    if_alike = entries / max(units - 1, 1)
    noise = entries / joint.effective_units
    if joint.independent:
        # This sees rare levels, but not that there are nearly as many contrasts as units.
        noise = max(noise, joint.noise(whitened))
    excess = max(noise - if_alike, 0.0)
    return entries / (if_alike + _UNDERSTATED * excess)


def _holds_its_size(df: int, assumed: float, estimated: float) -> bool:
    """Whether the test that assumes one number of degrees of freedom will do for the other."""
    from scipy import special

    if min(assumed, estimated) <= df - 1:
        return False
    if math.isinf(assumed):
        critical = special.chdtri(df, _NOMINAL)
    else:
        spare = assumed - df + 1
        critical = special.fdtri(df, spare, 1 - _NOMINAL) * df * assumed / spare
    return _tail(critical, df, estimated) <= _TOLERATED


def _tail(statistic: float, df: int, freedom: float, shift: float = 0.0) -> float:
    """The chance that Hotelling's T², with the noncentrality `shift`, exceeds the statistic."""
    from scipy import special

    if math.isinf(freedom):
        tail = 1 - special.chndtr(statistic, df, shift) if shift else special.chdtrc(df, statistic)
        return float(tail)
    spare = freedom - df + 1
    ratio = statistic * spare / (df * freedom)
    tail = 1 - special.ncfdtr(df, spare, shift, ratio) if shift else special.fdtrc(df, spare, ratio)
    return float(tail)
