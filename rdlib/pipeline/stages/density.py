"""Tests for a jump in the density of the running variable, with their curves."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from rdlib.checks.density.options import BinomialOptions, CjmOptions, DensityOptions, McCraryOptions
from rdlib.methods.design_options import names
from rdlib.methods.leading import in_leading_order
from rdlib.pipeline.config.keys import BySide, Kernel, Number, Section, key, unquoted
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.settings import axis_of
from rdlib.pipeline.stage import Settings, Stage, Table, Validations

if TYPE_CHECKING:
    from rdlib.io.store import Store


class McCraryKeys(Section):
    """McCrary's (2008) test."""

    bandwidth: BySide | None = key("The bandwidth.")
    bin_width: Number | None = key("The width of the histogram's bins.")


class CjmKeys(Section):
    """The test of Cattaneo, Jansson and Ma (2020)."""

    bandwidth: Annotated[BySide | str | None, BeforeValidator(unquoted)] = key(
        "A rule's name, a distance from the cutoff, or [left, right]."
    )
    order: int | None = key("The order of the polynomial.")
    kernel: Kernel | None = key("The kernel.")
    bias_order: int | None = key("The order of the polynomial that is tested.")
    se: Literal["jackknife", "plugin"] | None = key("The standard error.")
    restricted: bool | None = key("Let the sides differ in nothing but the density.")
    mass_points: bool | None = key("Allow for repeated values.")
    regularize: bool | None = key("Hold a chosen bandwidth to min_rows and min_values.")
    min_rows: int | None = key("The fewest rows within a chosen bandwidth, a side.")
    min_values: int | None = key("The fewest distinct values within it.")


class BinomialKeys(Section):
    """The exact binomial test in windows around the cutoff."""

    window: Number | None = key("The half-width of the first window.")
    rows: int | None = key("Or the fewest rows a side that it holds.")
    step: Number | None = key("How much each window adds.")
    limit: Number | None = key("Or the half-width of the last window.")
    count: int | None = key("The number of windows.")
    share_left: Number | None = key("The share of rows expected on the left.")


class DensityKeys(Section):
    """The density tests."""

    mccrary: McCraryKeys = Field(default_factory=McCraryKeys)
    cjm: CjmKeys = Field(default_factory=CjmKeys)
    binomial: BinomialKeys = Field(default_factory=BinomialKeys)


class Keys(Study):
    density: DensityKeys = Field(default_factory=DensityKeys)


def _settings(study: Keys) -> Settings:
    specs = study.spec_options()
    main = specs[in_leading_order(specs, study.main)[0]]
    return {
        "axis": {**axis_of(study), "frequency": main.get("frequency")},
        "clusters": list(names(main.get("cluster") or study.cluster)),
        "mccrary": study.density.mccrary.chosen(),
        "cjm": study.density.cjm.chosen(),
        "binomial": study.density.binomial.chosen(),
        "level": study.level,
    }


def _validations(study: Keys) -> Validations:
    yield "density.mccrary", partial(McCraryOptions, **study.density.mccrary.chosen())
    yield "density.cjm", partial(CjmOptions, **study.density.cjm.chosen())
    yield "density.binomial", partial(BinomialOptions, **study.density.binomial.chosen())


STAGE = Stage(
    needs=("ingest",),
    tables=(
        Table("density", ("method", "unit"), disclosure="group_checks"),
        Table(
            "density_curves",
            ("method", "kind", "side", "unit"),
            place="running",
            disclosure="density_curves",
        ),
        Table("binomial", ("unit",), place="window", disclosure="nested_counts"),
    ),
    keys=Keys,
    settings=_settings,
    validations=_validations,
    planned=lambda study: ["density tests"],
)


def run(
    store: "Store",
    *,
    axis: Mapping[str, Any],
    clusters: Sequence[str],
    mccrary: Mapping[str, Any],
    cjm: Mapping[str, Any],
    binomial: Mapping[str, Any],
    level: float,
) -> None:
    from rdlib.checks.density.populations import populations
    from rdlib.checks.density.rows import density_tables
    from rdlib.methods.design import Design
    from rdlib.pipeline.stored_rows import read_rows

    tested = populations(read_rows(store, [axis], *clusters), Design(**axis), clusters)
    methods: dict[str, DensityOptions] = {
        "cjm": CjmOptions(**cjm),
        "mccrary": McCraryOptions(**mccrary),
    }
    for name, frame in density_tables(tested, methods, BinomialOptions(**binomial), level).items():
        store.write(name, frame)
