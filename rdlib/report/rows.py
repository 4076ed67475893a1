"""The rows and facts that several sections read. A check's own rows are in its section."""

import math
from typing import NotRequired, TypedDict

from rdlib.report.inference import Inference
from rdlib.report.records import Attempt, Row


class Test(Attempt):
    p_value: float


class Effect(Test):
    """The columns of `rdlib.Estimate`, in any table of estimated jumps."""

    spec: str
    method: str
    estimate: float
    std_error: float
    conf_low: float
    conf_high: float
    level: float
    mde: float
    power: float
    h_left: float
    h_right: float
    n_left: int
    n_right: int
    n_dropped: int  # for a missing value or zero weight
    kernel: str
    order: int
    se: str
    selector: str
    notes: str
    derivative: int | None
    difference: str | None  # the column of periods, if the estimate is the change in a jump
    max_leverage: float | None
    control_mean: float | None
    n_singletons: int | None  # observations left out, as they are alone in a fixed effect's level
    clusters_left: int | None
    clusters_right: int | None
    degrees_of_freedom: float | None  # if the interval is from a t distribution
    lags: int | None  # of se "hac"
    # If the method corrects the bias.
    estimate_bc: float
    std_error_bc: float | None
    b_left: float
    b_right: float
    # In a fuzzy design.
    first_stage: float | None
    first_stage_std_error: float | None
    first_stage_F: float | None
    reduced_form: float
    reduced_form_std_error: float
    ar_kind: str
    ar_low: float
    ar_high: float
    ar_p_value: float
    # If its treatment is 0 or 1.
    share_compliers: float | None
    share_always_takers: float
    share_never_takers: float
    # If the method bounds the second derivative.
    max_bias: float | None
    M: float
    M_treatment: float | None
    M_source: str
    smoothness: str
    # If the test is by permutation.
    statistic: str
    draws: int
    enumerated: bool

    @property
    def rows_used(self) -> int:
        return self.n_left + self.n_right

    def is_weak(self, threshold: float) -> bool:
        return self.first_stage_F is not None and self.first_stage_F < threshold

    @property
    def anderson_rubin(self) -> Inference:
        pieces = [(self.ar_low, self.ar_high)]
        if self.ar_kind == "two_rays":
            pieces = [(-math.inf, self.ar_low), (self.ar_high, math.inf)]
        elif self.ar_kind == "empty":
            pieces = []
        return Inference(self.level, tuple(pieces), self.ar_p_value, weak=True)

    def inference(self, weak_below: float = 0.0) -> Inference:
        """What the estimate shows. With a first-stage F under `weak_below`, Anderson–Rubin's."""
        if self.is_weak(weak_below):
            return self.anderson_rubin
        if self.conf_low is None or math.isnan(self.conf_low):  # no constant effect is accepted
            return Inference(self.level, (), self.p_value)
        return Inference(self.level, ((self.conf_low, self.conf_high),), self.p_value)


class OutcomeEffect(Effect):
    outcome: str


class EstimateRow(OutcomeEffect):
    table = "estimates"
    group: str | None  # None for the whole sample
    grouping: str
    group_value: str


class WaldTest(Test):
    spec: str
    statistic: float
    df: int


class CountRow(Row):
    """A step in the account of the file's rows."""

    table = "rows"
    step: str
    reason: str
    n: int


class BySide(TypedDict):
    left: int
    right: int


class ThresholdRule(TypedDict):
    above: list[bool]  # for each score, whether it is high values that qualify
    inclusive: list[bool]  # and whether its threshold does
    both: bool  # whether both scores must qualify


class BoundaryFacts(TypedDict):
    running: list[str]
    assigned: str
    degrees: bool
    segments: int | None
    rule: ThresholdRule | None
    thresholds: list[float]  # of the rule
    from_points: bool  # the boundary is the line through the user's points
    spaced: bool  # the points are ours


class Facts(TypedDict):
    """What the ingest stage found out about the file and the running variable."""

    how: list[str]  # the file was read
    variable_labels: dict[str, str]
    cutoff: float
    pooled: bool
    dated: bool
    discrete: bool
    heaps: bool
    rows: BySide
    distinct: BySide  # values of the running variable
    treatments: dict[str, str]  # each is "binary" or "dose"
    warnings: list[str]
    forecasts: list[str]  # those of the warnings that guess at a weak first stage
    boundary: NotRequired[BoundaryFacts]
