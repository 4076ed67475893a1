"""What the method "honest" accepts, cites and allows for."""

from collections.abc import Collection
from dataclasses import dataclass

from rdlib.errors import RDError
from rdlib.methods.bibliography import PAPERS
from rdlib.methods.declaring import OneOrPair, choice, option
from rdlib.methods.method import (
    CORRELATED_SE,
    REGRESSION_FEATURES,
    REGRESSION_SE,
    Method,
    Rule,
    SharedOptions,
    refuse,
)
from rdlib.methods.values import KERNEL_NAMES, finite_number, flag, numbers


@dataclass(frozen=True, kw_only=True)
class HonestOptions(SharedOptions):
    M: tuple[float, ...] | None = option(  # the outcome's, then the treatment's
        "the bound on the second derivative; a pair if fuzzy.", OneOrPair, numbers
    )
    smoothness: str = choice("the smoothness class.", "holder", "taylor")
    common_bandwidth: bool = option("one bandwidth for both sides.", bool, flag, default=True)
    pilot_variance: str = choice("the rule's variance.", "ik", "silverman", "nn")
    initial_effect: float = option(
        "the effect assumed in the bandwidth search.", float, finite_number, default=0.0
    )


def _check(spec: HonestOptions, features: Collection[str]) -> None:
    fuzzy = "treatment" in features
    if spec.order not in (1, 2):
        raise RDError(f'Method "honest" fits order 1 or 2, not {spec.order}.')
    if spec.M is not None and len(spec.M) != (2 if fuzzy else 1):
        wanted = "a pair [outcome, treatment] in a fuzzy" if fuzzy else "one number in a sharp"
        raise RDError(f'"M" must be {wanted} design.')
    if spec.initial_effect and not fuzzy:
        raise RDError('"initial_effect" applies only to fuzzy designs. Remove it.')
    if spec.kernel == "optimal":
        if spec.smoothness != "taylor" or spec.order != 1:
            raise RDError('kernel "optimal" needs smoothness "taylor" and order 1. Set both.')
        unusable = [name for name in features if name != "frequency"]
        if spec.se in CORRELATED_SE:
            unusable.append(f"se: {spec.se}")
        refuse(unusable, 'kernel "optimal"', 'use kernel "triangular"')


HONEST = Method(
    name="honest",
    options=HonestOptions,
    kernels=(*KERNEL_NAMES, "optimal"),
    rules={
        "mse": Rule("Worst-case MSE", "to minimise the worst-case mean squared error"),
        "flci": Rule("Shortest interval", "to minimise the length of the interval"),
        "oci": Rule(
            "Shortest one-sided interval", "to minimise the excess length of a one-sided interval"
        ),
    },
    se=("nn", "hc0", *CORRELATED_SE),
    cluster_se=("cr0",),
    one_regression_se=(*REGRESSION_SE, "cr0"),
    features=REGRESSION_FEATURES,
    check=_check,
    allows_for_bias=True,
    bounds_curvature=True,
    runs_by_default=True,
    intervals="confidence intervals that allow for the worst-case bias",
    paper=PAPERS["armstrong2020"],
    table_note="Honest intervals allow for the worst-case bias.",
    weak_first_stage_paper=PAPERS["noack2024"],
)
