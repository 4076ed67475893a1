"""The keys of config.yaml. Their descriptions become the JSON Schema that editors read."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat

from rdlib.checks import options as checks
from rdlib.io.options import Format
from rdlib.methods.spec import KERNEL_NAMES, MAX_ORDER, WEAK_FIRST_STAGE, Method, TreatedWhen

FORMAT_VERSION = 1
DEFAULT_MIN_BIN_COUNT = 10
MAX_NAMES = 500  # in any one list

Item = TypeVar("Item")


def _as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list) else [value]


def _as_mapping(value: Any) -> Any:
    return {} if value is None else value


def _as_source(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


def _unquoted(value: Any) -> Any:
    """A number or a date that was written as text; any other text stays."""
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    if isinstance(value, str) and any(character.isdigit() for character in value):
        for convert in (float, date.fromisoformat, datetime.fromisoformat):
            try:
                return convert(value.replace("−", "-"))
            except ValueError:
                continue
    return value


class _OrSingle:
    """Tells editors that one item may stand for a list."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


Several: TypeAlias = Annotated[
    list[Item], Field(max_length=MAX_NAMES), BeforeValidator(_as_list), _OrSingle()
]
Named: TypeAlias = Annotated[dict[str, Item], BeforeValidator(_as_mapping)]
Number: TypeAlias = Annotated[FiniteFloat, BeforeValidator(_unquoted)]
Positive: TypeAlias = Annotated[Number, Field(gt=0)]
Count: TypeAlias = Annotated[int, Field(ge=0, le=checks.MAX_POINTS)]
Place: TypeAlias = Annotated[FiniteFloat | date | datetime, BeforeValidator(_unquoted)]
Places: TypeAlias = Annotated[list[Place], Field(min_length=1, max_length=checks.MAX_GROUPS)]
BySide: TypeAlias = Number | list[Number]
Kernel: TypeAlias = Literal["triangular", "uniform", "epanechnikov"]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, protected_namespaces=()
    )

    def given(self) -> dict[str, Any]:
        """The keys that the user wrote, as plain values."""
        return self.model_dump(mode="json", exclude_unset=True)

    def chosen(self) -> dict[str, Any]:
        """Those keys, less any that were left empty."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def _key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


class Source(Section):
    """A data file, and how to read it where that cannot be detected."""

    path: str = Field(min_length=1, description="The file, relative to the study's folder.")
    format: Format | None = _key("The file's format, if its extension does not say.")
    member: str | None = _key("The file inside a zip archive.")
    object: str | None = _key("The data frame inside an R workspace.")
    sheet: int | str | None = _key("A sheet's name, or its position counted from 1.")
    header_row: int | None = _key("The row with the column names, counted from 1.")
    footer_rows: int | None = _key("The number of rows at the end that are not data.")
    encoding: str | None = _key("The text encoding, such as cp1252.")
    separator: str | None = _key("The character between fields, or tab or space.")
    decimal: str | None = _key('The decimal mark: "." or ",".')
    thousands: str | None = _key('The thousands separator; "" for none.')
    date_format: str | None = _key("How dates are written, such as %d/%m/%Y.")
    missing: Several[int | float | str] = _key("Further codes for a missing value.", [])
    not_missing: Several[str] = _key("Usual codes for a missing value that are real here.", [])
    text_columns: Several[str] = _key("Columns that are text but look like numbers.", [])


class SpecKeys(Section):
    """One way to estimate: keyword arguments of rdlib.estimate. They override the study's."""

    method: Method | None = _key("The method; robust by default.")
    kernel: Literal[Kernel, "optimal"] | None = _key("The kernel.")
    bandwidth: Annotated[BySide | str | None, BeforeValidator(_unquoted)] = _key(
        "A rule's name, a distance from the cutoff, or [left, right]."
    )
    order: int | None = _key("The order of the polynomial on each side.")
    se: str | None = _key("The standard error.")
    level: Number | None = _key("The confidence level.")
    power: Number | None = _key("The power at which the detectable effect is given.")
    adjust_for: Several[str] = _key("Controls.", [])
    treatment: str | None = _key("The treatment received; null gives the reduced form.")
    cluster: str | None = _key("Cluster ids; null for none.")
    weights: str | None = _key("Sampling weights; null for none.")
    donut: Annotated[Number, Field(ge=0)] | None = _key("Leave out rows nearer than this.")
    common_slope: bool | None = _key("conventional: one polynomial for both sides.")
    cv_share: Number | None = _key("conventional: the share of rows that cross-validation scores.")
    bias_bandwidth: BySide | None = _key("robust: the bandwidth b of the bias estimate.")
    bias_order: int | None = _key("robust: the order of the bias estimate.")
    derivative: int | None = _key("robust: 1 for a kink.")
    regularization: Number | None = _key("robust: the scale of the rule's regularisation.")
    mass_points: bool | None = _key("robust: let the rule allow for repeated values.")
    sharp_bandwidth: bool | None = _key("robust: if fuzzy, use the outcome's bandwidth.")
    M: BySide | None = _key("honest: the bound on the second derivative; a pair if fuzzy.")
    smoothness: Literal["holder", "taylor"] | None = _key("honest: the smoothness class.")
    common_bandwidth: bool | None = _key("honest: one bandwidth for both sides.")
    pilot_variance: Literal["ik", "silverman", "nn"] | None = _key("honest: the rule's variance.")
    initial_effect: Number | None = _key("honest: the effect assumed in the bandwidth search.")


class BinKeys(Section):
    """The bins of the plots."""

    spacing: Literal["even", "quantile", "value"] | None = _key("Where the edges go.")
    rule: Literal["mimic_variance", "imse"] | None = _key("How the number of bins is chosen.")
    count: int | list[int] | None = _key("Bins a side, or [left, right].")
    width: Number | None = _key("The width of a bin.")
    rows: int | None = _key("Rows in a bin.")
    variance: Literal["auto", "spacings", "polynomial"] | None = _key("The rule's variance.")
    scale: BySide | None = _key("Multiplies the rule's number of bins.")
    max_count: int | None = _key("Caps the rule's number of bins.")


class McCraryKeys(Section):
    """McCrary's (2008) test."""

    bandwidth: BySide | None = _key("The bandwidth.")
    bin_width: Number | None = _key("The width of the histogram's bins.")


class CjmKeys(Section):
    """The test of Cattaneo, Jansson and Ma (2020)."""

    bandwidth: Annotated[BySide | str | None, BeforeValidator(_unquoted)] = _key(
        "A rule's name, a distance from the cutoff, or [left, right]."
    )
    order: int | None = _key("The order of the polynomial.")
    kernel: Kernel | None = _key("The kernel.")
    bias_order: int | None = _key("The order of the polynomial that is tested.")
    se: Literal["jackknife", "plugin"] | None = _key("The standard error.")
    restricted: bool | None = _key("Let the sides differ in nothing but the density.")
    mass_points: bool | None = _key("Allow for repeated values.")
    regularize: bool | None = _key("Hold a chosen bandwidth to min_rows and min_values.")
    min_rows: int | None = _key("The fewest rows within a chosen bandwidth, a side.")
    min_values: int | None = _key("The fewest distinct values within it.")


class BinomialKeys(Section):
    """The exact binomial test in windows around the cutoff."""

    window: Number | None = _key("The half-width of the first window.")
    rows: int | None = _key("Or the fewest rows a side that it holds.")
    step: Number | None = _key("How much each window adds.")
    limit: Number | None = _key("Or the half-width of the last window.")
    count: int | None = _key("The number of windows.")
    share_left: Number | None = _key("The share of rows expected on the left.")


class DensityKeys(Section):
    """The density tests."""

    mccrary: McCraryKeys = McCraryKeys()
    cjm: CjmKeys = CjmKeys()
    binomial: BinomialKeys = BinomialKeys()


class SensitivityKeys(Section):
    """What the sensitivity stage varies. An empty list turns a variation off."""

    factors: Several[Positive] = _key("Multiples of the bandwidth.", list(checks.FACTORS))
    curve_points: Count = _key("Points on the curve over the bandwidth.", checks.CURVE_POINTS)
    kernels: Several[Kernel] = _key("Kernels.", list(KERNEL_NAMES))
    orders: Several[Annotated[int, Field(ge=0, le=MAX_ORDER)]] = _key(
        "Orders.", list(checks.ORDERS)
    )
    donuts: Several[Positive] | None = _key("Radii of donut holes; by default, shares of h.")
    M: Several[Annotated[Number, Field(ge=0)]] | None = _key("Values of M for honest specs.")


class PlaceboKeys(Section):
    """False cutoffs."""

    sweep: Count = _key("Quantiles of each side to try, beside its median.", checks.SWEEP)
    scan: bool = _key("Also test each side where it looks most like it jumps.", True)


class BalanceKeys(Section):
    """The balance tests."""

    attrition: bool = _key("Test for a jump in missing outcomes.", True)
    joint: bool = _key("Test the covariates jointly.", True)


class Study(Section):
    """One study. Its results go to results/NAME/."""

    data: Annotated[Source, BeforeValidator(_as_source, json_schema_input_type=Source | str)]
    running: str = Field(description="The running variable.")
    cutoff: Annotated[Place | Places | str, BeforeValidator(_unquoted)] = Field(
        description="A number, a date, a list of those, or the column with each row's cutoff."
    )
    outcomes: Several[str] = Field(min_length=1, description="The outcomes.")
    title: str | None = _key("The report's title.")
    source: str | None = _key("Where the data come from, for the report and replication package.")
    treatment: str | None = _key("The treatment received, 0/1 or a dose. Makes the design fuzzy.")
    treated_when: TreatedWhen = _key("How the treated side compares with the cutoff.", ">=")
    covariates: Several[str] = _key("Plotted, tested for balance, and tried as controls.", [])
    cluster: str | None = _key("Cluster ids.")
    weights: str | None = _key("Sampling weights.")
    derive: Named[str] = _key("New columns, as expressions, in order.", {})
    subset: str | None = _key("The condition that rows must meet.")
    labels: Named[str] = _key("Names for columns in figures and tables.", {})
    level: Number = _key("The confidence level.", 0.95)
    power: Number = _key("The power at which the detectable effect is given.", 0.8)
    specs: Named[Annotated[SpecKeys, BeforeValidator(_as_mapping)]] = _key(
        "Ways to estimate, by name. By default conventional, robust and honest.", {}
    )
    by: Several[str] = _key("Columns whose values define subgroups.", [])
    placebo_samples: Named[str] = _key("Conditions for rows that the programme missed.", {})
    bins: BinKeys = BinKeys()
    sensitivity: SensitivityKeys = SensitivityKeys()
    placebo: PlaceboKeys = PlaceboKeys()
    balance: BalanceKeys = BalanceKeys()
    density: DensityKeys = DensityKeys()
    weak_first_stage: Positive = _key("A first stage with a lower F is weak.", WEAK_FIRST_STAGE)
    unconfoundedness: bool = _key("If fuzzy, compare treated and untreated rows directly.", True)
    share_data: bool = _key("Whether a replication package may hold the data.", True)
    min_bin_count: Annotated[int, Field(ge=1)] | None = _key(
        f"Withhold bins with fewer rows; {DEFAULT_MIN_BIN_COUNT} if the data are not shared."
    )

    @property
    def smallest_bin(self) -> int:
        return self.min_bin_count or (1 if self.share_data else DEFAULT_MIN_BIN_COUNT)

    def spec_options(self) -> dict[str, dict[str, Any]]:
        """Each spec as keyword arguments of `rdlib.estimate`, less the outcome."""
        shared = {"running", "cutoff", "treated_when", "treatment", "cluster", "weights"}
        base = self.model_dump(mode="json", include={*shared, "level", "power"})
        defaults = {name: {"method": name} for name in ("conventional", "robust", "honest")}
        chosen = {name: spec.given() for name, spec in self.specs.items()} or defaults
        return {name: {**base, **options} for name, options in chosen.items()}


class ConfigFile(Section):
    """The studies of an rd-pipeline folder."""

    format_version: int = _key("The version of this file's format.", FORMAT_VERSION)
    share_data: bool = _key("The default of every study's share_data.", True)
    min_bin_count: int | None = _key("The default of every study's min_bin_count.")
    studies: dict[str, Study] = Field(min_length=1, description="The studies, by name.")
