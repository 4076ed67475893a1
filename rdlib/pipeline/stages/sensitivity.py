"""Each estimate under other choices; for honest specs, under other bounds M too."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from rdlib.checks import options as checks
from rdlib.methods.registry import METHODS
from rdlib.methods.values import KERNEL_NAMES, MAX_ORDER
from rdlib.pipeline.config.keys import Count, Kernel, Number, Positive, Section, Several, key
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.settings import analyses_of, unique
from rdlib.pipeline.stage import Settings, Specs, Stage, Table

if TYPE_CHECKING:
    from rdlib.io.store import Store


class SensitivityKeys(Section):
    """What the sensitivity stage varies. An empty list turns a variation off."""

    factors: Several[Positive] = key("Multiples of the bandwidth.", list(checks.FACTORS))
    curve_points: Count = key("Points on the curve over the bandwidth.", checks.CURVE_POINTS)
    kernels: Several[Kernel] = key("Kernels.", list(KERNEL_NAMES))
    orders: Several[Annotated[int, Field(ge=0, le=MAX_ORDER)]] = key("Orders.", list(checks.ORDERS))
    donuts: Several[Positive] | None = key("Radii of donut holes; by default, shares of h.")
    M: Several[Annotated[Number, Field(ge=0)]] | None = key("Values of M for honest specs.")


class Keys(Study):
    sensitivity: SensitivityKeys = Field(default_factory=SensitivityKeys)


def _settings(study: Keys) -> Settings:
    return {
        **analyses_of(study),
        "covariates": unique(study.covariates),
        "variations": study.sensitivity.model_dump(mode="json"),
    }


STAGE = Stage(
    needs=("ingest", "bandwidths"),
    tables=(
        Table(
            "sensitivity",
            ("outcome", "spec", "variation", "setting"),
            place="factor",
            disclosure="variations",
        ),
        Table("smoothness", ("outcome", "spec", "side"), disclosure="whole"),
    ),
    keys=Keys,
    settings=_settings,
    planned=lambda study: ["sensitivity"],
)


def run(
    store: "Store",
    *,
    outcomes: Sequence[str],
    specs: Specs,
    covariates: Sequence[str],
    variations: Mapping[str, Any],
) -> None:
    from rdlib.checks.analysis import Data
    from rdlib.checks.curvature import SMOOTHNESS, curvature_rows
    from rdlib.checks.rows import VARIATION, Row, table
    from rdlib.checks.sensitivity import sensitivity_rows
    from rdlib.pipeline.analyses import KEYS, tuned_analyses
    from rdlib.pipeline.stored_rows import read_rows

    data = Data(read_rows(store, specs.values(), *outcomes, *covariates))
    shared = {key: value for key, value in variations.items() if key != "M"}
    rows: list[Row] = []
    bounds: list[Row] = []
    for keys, analysis in tuned_analyses(store, data, outcomes, specs):
        has_bound = METHODS[analysis.spec.method].bounds_curvature
        curve, summary = curvature_rows(analysis, variations["M"]) if has_bound else ([], [])
        varied = sensitivity_rows(analysis, covariates=covariates, **shared)
        rows += [{**keys, **row} for row in (*varied, *curve)]
        bounds += [{**keys, **row} for row in summary]
    store.write("sensitivity", table(rows, {**KEYS, **VARIATION}))
    store.write("smoothness", table(bounds, {**KEYS, **SMOOTHNESS}))
