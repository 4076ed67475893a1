"""The keys that every study has. Their descriptions become the JSON Schema that editors read."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from rdlib.checks.options import MAX_BOUNDARY_POINTS
from rdlib.io.options import Format
from rdlib.methods.design_options import TWO_WAY, TreatedWhen, features_of
from rdlib.methods.method import SharedOptions
from rdlib.methods.randomization.declaration import window_covariates
from rdlib.methods.registry import METHODS
from rdlib.methods.spec import WEAK_FIRST_STAGE
from rdlib.pipeline.config.boundary import DISTANCE, SEGMENT, named_as_degrees
from rdlib.pipeline.config.keys import (
    Named,
    Number,
    Phrase,
    Place,
    Places,
    Positive,
    Section,
    Several,
    as_mapping,
    key,
    unquoted,
)
from rdlib.pipeline.config.spec_keys import NOT_OPTIONS, STUDY_FIELDS, SpecKeys

FORMAT_VERSION = 1
DEFAULT_MIN_BIN_COUNT = 10
_Pieces = Annotated[int, Field(ge=2, le=MAX_BOUNDARY_POINTS)]
_Points = Annotated[list[list[Number]], Field(min_length=1, max_length=MAX_BOUNDARY_POINTS)]


def _as_source(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


class Source(Section):
    """A data file, and how to read it where that cannot be detected."""

    path: str = Field(min_length=1, description="The file, relative to the study's folder.")
    format: Format | None = key("The file's format, if its extension does not say.")
    member: str | None = key("The file in a zip archive, or the data set in a SAS transport file.")
    object: str | None = key("The data frame inside an R workspace.")
    sheet: int | str | None = key("A sheet's name, or its position counted from 1.")
    header_row: int | None = key("The row with the column names, counted from 1.")
    footer_rows: int | None = key("The number of rows at the end that are not data.")
    encoding: str | None = key("The text encoding, such as cp1252.")
    separator: str | None = key("The character between fields, or tab or space.")
    decimal: str | None = key('The decimal mark: "." or ",".')
    thousands: str | None = key('The thousands separator; "" for none.')
    date_format: str | None = key("How dates are written, such as %d/%m/%Y.")
    missing: Several[int | float | str] = key("Further codes for a missing value.", [])
    not_missing: Several[str] = key("Usual codes for a missing value that are real here.", [])
    text_columns: Several[str] = key("Columns that are text but look like numbers.", [])


class Study(Section):
    """One study. A stage with keys of its own adds them in a subclass.

    The design's options, such as `cluster`, are described where the methods declare them.
    """

    data: Annotated[Source, BeforeValidator(_as_source, json_schema_input_type=Source | str)]
    running: str | list[str] = Field(description="The running variable; two for a boundary design.")
    cutoff: Annotated[Place | Places | str, BeforeValidator(unquoted)] = Field(
        0.0, description="A number, a date, a list of those, or the column with each row's cutoff."
    )
    outcomes: Several[str] = Field(min_length=1, description="The outcomes.")
    assigned: str | None = key("The column that is 1 on the boundary's assigned side, else 0.")
    boundary: Annotated[str, Field(min_length=1)] | list[Number] | None = key(
        "A threshold for each running column, or a GeoJSON file with a line or polygon."
    )
    points: _Pieces | _Points | None = key("Places on the boundary, or how many to space along it.")
    segments: _Pieces | None = key("Divide the boundary into so many segments, as fixed effects.")
    degrees: bool | None = key("Whether the running columns are longitude and latitude.")
    title: str | None = key("The report's title.")
    source: str | None = key("Where the data come from, for the report and replication package.")
    treatment: str | None = None
    difference: str | None = None
    treated_when: TreatedWhen = key("How the treated side compares with the cutoff.", ">=")
    covariates: Several[str] = key("Plotted, tested for a jump, and tried as controls.", [])
    fixed_effects: Several[str] = Field(default_factory=list)
    cluster: str | list[str] | None = None
    frequency: str | None = None
    coordinates: Several[str] = Field(default_factory=list)
    radius_km: Number | None = None
    weights: str | None = None
    se: str | None = key("The standard error of each spec that names none, if its method has it.")
    derive: Named[str] = key("New columns, as expressions, in order.", {})
    subset: str | None = key("The condition that rows must meet.")
    subset_label: Phrase | None = key('The subset in words, to follow "restricted to".')
    labels: Named[str] = key("Names for columns in figures and tables.", {})
    level: Number = key("The confidence level.", 0.95)
    power: Number = key("The power at which the detectable effect is given.", 0.8)
    specs: Named[Annotated[SpecKeys, BeforeValidator(as_mapping)]] = key(
        "Ways to estimate, by name. By default conventional, robust and honest.", {}
    )
    main: str | None = key("The spec that leads the report.")
    by: Several[str] = key("Columns whose values define subgroups.", [])
    moderators: Several[str] = key("Columns along which the effect may vary linearly.", [])
    weak_first_stage: Positive = key("A first stage with a lower F is weak.", WEAK_FIRST_STAGE)
    share_data: bool = key("Whether a replication package may hold the data.", True)
    min_bin_count: Annotated[int, Field(ge=1)] | None = key(
        f"Withhold bins with fewer rows; {DEFAULT_MIN_BIN_COUNT} if the data are not shared."
    )

    @property
    def smallest_bin(self) -> int:
        return self.min_bin_count or (1 if self.share_data else DEFAULT_MIN_BIN_COUNT)

    @property
    def has_boundary(self) -> bool:
        return isinstance(self.running, list)

    @property
    def running_column(self) -> str:
        """The running variable of every spec: in a boundary design, the signed distance."""
        return self.running if isinstance(self.running, str) else DISTANCE

    @property
    def boundary_file(self) -> str | None:
        return self.boundary if isinstance(self.boundary, str) else None

    @property
    def in_degrees(self) -> bool:
        if self.degrees is not None:
            return self.degrees
        if self.boundary is not None:
            return self.boundary_file is not None
        return self.has_boundary and named_as_degrees(self.running)

    def spec_options(self) -> dict[str, dict[str, Any]]:
        """Each spec as keyword arguments of `rdlib.estimate`, less the outcome."""
        shared = {"running", "cutoff", "treated_when", "level", "power", *STUDY_FIELDS}
        base = self.model_dump(mode="json", include=shared) | {"running": self.running_column}
        if self.segments:
            base["fixed_effects"] = [*self.fixed_effects, SEGMENT]
        defaults = {name: {"method": name} for name, one in METHODS.items() if one.runs_by_default}
        chosen = {name: self._with_borrowed_rule(spec) for name, spec in self.specs.items()}
        return {
            name: base
            | self._inherited_se(base | options)
            | window_covariates(options, self.covariates)
            | {key: options[key] for key in options if key not in NOT_OPTIONS}
            for name, options in (chosen or defaults).items()
        }

    def _with_borrowed_rule(self, spec: SpecKeys) -> dict[str, Any]:
        """The spec's keys, with the `bandwidth` that it borrows, unless another method's rule."""
        own, lender = spec.given(), self.specs.get(spec.bandwidth_of or "")
        lent = {} if lender is None else lender.chosen()
        if "bandwidth" not in lent:
            return own
        is_rule = isinstance(lent["bandwidth"], str) and lent["bandwidth"] != "all"
        methods = {keys.get("method") or SharedOptions.method for keys in (own, lent)}
        return own if is_rule and len(methods) > 1 else own | {"bandwidth": lent["bandwidth"]}

    def _inherited_se(self, options: dict[str, Any]) -> dict[str, str]:
        method = METHODS[options.get("method") or SharedOptions.method]
        is_one_regression = {"fixed_effects", TWO_WAY} & set(features_of(options))
        offered = method.standard_errors if is_one_regression else method.se + method.cluster_se
        return {"se": self.se} if self.se and self.se in offered else {}
