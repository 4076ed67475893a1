"""The public functions that go with honest intervals."""

from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd

from rdlib.core.folded_normal import folded_quantile
from rdlib.core.sample import Sample
from rdlib.core.threads import serial_blas
from rdlib.errors import RDError
from rdlib.methods.design import Cutoff, build_sample
from rdlib.methods.dispatch import read_options
from rdlib.methods.honest.bandwidth import BandwidthSearch
from rdlib.methods.honest.efficiency import one_sided_efficiency, two_sided_efficiency
from rdlib.methods.honest.rule_of_thumb import rule_of_thumb
from rdlib.methods.honest.smoothness import SmoothnessBound, estimate_bound
from rdlib.methods.inference import require_variation
from rdlib.methods.spec import Spec, TreatedWhen
from rdlib.methods.values import finite_number, one_of, share


def critical_value(bias_ratio: float, level: float = 0.95) -> float:
    """The `level` quantile of |N(bias_ratio, 1)|.

    An honest interval is the estimate ± this many standard errors, where `bias_ratio` is the
    worst-case bias over the standard error.
    """
    return folded_quantile(finite_number("bias_ratio", bias_ratio), share("level", level))


def smoothness_bound(
    frame: pd.DataFrame,
    outcome: str,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    points: int = 100,
    side: Literal["left", "right", "both"] = "both",
    multiple: bool = True,
    smoothness: Literal["holder", "taylor"] = "holder",
    pilot_variance: Literal["ik", "silverman", "nn"] = "ik",
    level: float = 0.95,
    cluster: str | None = None,
    weights: str | None = None,
) -> SmoothnessBound:
    """Estimate how large M must at least be, with a one-sided confidence limit.

    Args:
        points: the distinct values of the running variable in each of a triple's groups.
        side: one side of the cutoff, or both pooled.
        multiple: use all triples, or only the one nearest the cutoff on each side.
        pilot_variance: "ik" and "silverman" take one variance a side, from near the cutoff;
            "nn" lets it vary from row to row.

    The other arguments are those of `estimate`.
    """
    if finite_number("points", points) < 1 or points % 1:
        raise RDError(f'"points" must be a whole number from 1 up, not {points!r}.')
    if multiple not in (True, False):
        raise RDError(f'"multiple" must be true or false, not {multiple!r}.')
    one_of("side", side, ("left", "right", "both"))
    sample, spec = _prepare(
        frame,
        {
            "outcome": outcome,
            "running": running,
            "cutoff": cutoff,
            "treated_when": treated_when,
            "cluster": cluster,
            "weights": weights,
            "smoothness": smoothness,
            "pilot_variance": pilot_variance,
            "level": level,
        },
    )
    with serial_blas():
        return estimate_bound(sample, spec, side, int(points), multiple)


def efficiency_bound(
    frame: pd.DataFrame,
    outcome: str,
    running: str,
    cutoff: Cutoff = 0,
    *,
    treated_when: TreatedWhen = ">=",
    M: float | None = None,
    criterion: Literal["flci", "oci"] = "flci",
    quantile: float = 0.5,
    pilot_variance: Literal["ik", "silverman", "nn"] = "ik",
    level: float = 0.95,
) -> float:
    """The efficiency of the optimal honest interval for the Taylor class, from 0 to 1.

    At 0.95, no interval that covers over the class can be more than 5% shorter, even if it is
    built for a regression function that is a line on each side, and that is the truth.

    Args:
        M: by default, the rule of thumb.
        criterion: "flci" compares the expected length of two-sided intervals; "oci" compares
            the `quantile` of one-sided intervals' excess length.

    The other arguments are those of `estimate`.
    """
    one_of("criterion", criterion, ("flci", "oci"))
    if share("level", level) + share("quantile", quantile) <= 1:
        raise RDError('"level" and "quantile" must sum to more than 1. Raise one of them.')
    sample, spec = _prepare(
        frame,
        {
            "outcome": outcome,
            "running": running,
            "cutoff": cutoff,
            "treated_when": treated_when,
            "M": M,
            "kernel": "optimal",
            "smoothness": "taylor",
            "pilot_variance": pilot_variance,
        },
    )
    with serial_blas():
        (bound,) = spec.M or rule_of_thumb(sample)
        search = BandwidthSearch(sample, spec)
        if not any(variance.any() for variance in search.pilot.of_row):
            raise RDError(
                f'The outcome "{outcome}" has no noise on either side of the cutoff, so there is '
                "no interval to compare. Check the column."
            )
        if criterion == "oci":
            return one_sided_efficiency(search, bound, level, quantile)
        return two_sided_efficiency(search, bound, level)


def _prepare(frame: pd.DataFrame, options: Mapping[str, Any]) -> tuple[Sample, Spec]:
    design, spec = read_options({"method": "honest", **options})
    sample = build_sample(frame, design)
    require_variation(sample)
    return sample, spec
