"""Binned means of every variable, the histogram, and the dots and lines of the RD plots."""

from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from rdlib.methods.binning.options import BinOptions
from rdlib.methods.plotting.options import Intervals, Look, PlotOptions
from rdlib.pipeline.config.keys import BySide, Number, Place, Section, key, unquoted
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.settings import axis_of, specs_of, unique
from rdlib.pipeline.stage import Settings, Stage, Table, Validations

if TYPE_CHECKING:
    from rdlib.io.store import Store


class BinKeys(Section):
    """How to bin the running variable."""

    spacing: Literal["even", "quantile", "value"] | None = key("Where the edges go.")
    rule: Literal["mimic_variance", "imse"] | None = key("How the number of bins is chosen.")
    count: int | list[int] | None = key("Bins a side, or [left, right].")
    width: Number | None = key("The width of a bin.")
    rows: int | None = key("Rows in a bin.")
    variance: Literal["auto", "spacings", "polynomial"] | None = key("The rule's variance.")
    scale: BySide | None = key("Multiplies the rule's number of bins.")
    max_count: int | None = key("Caps the rule's number of bins.")


class PlotKeys(Section):
    """The RD plots, and the font of all figures."""

    range: Annotated[Number | Literal["all"] | list[Place] | None, BeforeValidator(unquoted)] = key(
        'A distance from the cutoff, [low, high], or "all". By default, 2.5 bandwidths.'
    )
    bins: int | list[int] | BinKeys | None = key("Bins a side in that range, or options of bins.")
    intervals: Intervals | bool | None = key("Which marks get confidence intervals.")
    trend: bool | int | None = key("A polynomial over the range: its order, or true for 4.")
    size: list[Number] | None = key("[width, height] in inches, of an RD plot with one panel.")
    font: str | None = key("serif, sans-serif, or the name of an installed TrueType font.")
    font_size: Number | None = key("The size of the axes' labels in RD plots, in points.")

    def part(self, options: type) -> dict[str, Any]:
        """The chosen keys that are fields of this dataclass."""
        known = {field.name for field in fields(options)}
        return {name: value for name, value in self.chosen().items() if name in known}


class Keys(Study):
    bins: BinKeys = Field(default_factory=BinKeys)
    plot: PlotKeys = Field(default_factory=PlotKeys)


def _settings(study: Keys) -> Settings:
    return {
        "axis": axis_of(study),
        "outcomes": unique(study.outcomes),
        "treatment": study.treatment,
        "covariates": unique(study.covariates),
        "weights": study.weights,
        "frequency": study.frequency,
        "level": study.level,
        "options": study.bins.chosen(),
        "smallest_bin": study.smallest_bin,
        "specs": specs_of(study, "power"),
        "main": study.main,
        "plot": study.plot.part(PlotOptions),
    }


def _validations(study: Keys) -> Validations:
    yield "bins", partial(BinOptions, **study.bins.chosen())
    yield "plot", partial(PlotOptions.of, **study.plot.part(PlotOptions))
    yield "plot", partial(Look.of, **study.plot.part(Look))


_SERIES = ("variable", "role", "category", "side")

STAGE = Stage(
    needs=("ingest", "bandwidths"),
    tables=(
        Table("bins", _SERIES, place="midpoint", disclosure="binned_means"),
        Table("histogram", ("side",), place="midpoint", disclosure="histogram"),
        Table("trends", _SERIES, place="running", disclosure="trends"),
        Table("plot_bins", (*_SERIES, "view"), place="midpoint", since="1.1.0", disclosure="whole"),
        Table(
            "plot_lines",
            (*_SERIES, "view", "line"),
            place="running",
            since="1.1.0",
            disclosure="whole",
        ),
    ),
    keys=Keys,
    settings=_settings,
    validations=_validations,
)


def run(store: "Store", **settings: Any) -> None:
    from rdlib.pipeline.tabulation.bins import write_bins

    write_bins(store, **settings)
