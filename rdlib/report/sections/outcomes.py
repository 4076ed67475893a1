"""Several outcomes side by side, in standard deviations and with adjusted p-values."""

from collections.abc import Callable, Iterator, Mapping

from rdlib.errors import RDError
from rdlib.methods.bibliography import PAPERS
from rdlib.methods.spec import WEAK_FIRST_STAGE
from rdlib.report.figures import lazy
from rdlib.report.figures.forest import MOST_LINES, Entry, forest_key, forest_panel
from rdlib.report.figures.plan import Plan
from rdlib.report.figures.public import drawn, given_label, given_rows
from rdlib.report.formats import ABSENT, counted, fixed, listed, number, p_value
from rdlib.report.page.blocks import Block, Page, paragraphs
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import OutcomeEffect
from rdlib.report.section import Section
from rdlib.report.study import Study
from rdlib.report.tables.model import WEAK_NOTE, Line, Table, line, under_headings

_AXIS = "Estimate, in standard deviations"
_SD = "A standard deviation is the outcome's, on the untreated side within the bandwidth."
_IN_OUTCOME_UNITS = ("estimate", "conf_low", "conf_high", "ar_low", "ar_high")


class FamilyRow(OutcomeEffect):
    table = "outcomes"
    sd: float | None  # None if the outcome is constant on the untreated side
    standardized: float | None
    p_holm: float
    p_romano_wolf: float | None

    @property
    def adjusted(self) -> float:
        return self.p_holm if self.p_romano_wolf is None else self.p_romano_wolf


def _family(results: Results) -> Rows[FamilyRow]:
    """The rows of the spec that leads for the most outcomes, if it estimates several."""
    specs = [lead.spec for lead in results.leads.values()]
    rows = results[FamilyRow].where(spec=max(specs, key=specs.count, default=None))
    return rows if len(rows.ok) > 1 else Rows()


def adjustment_sentence(study: Study) -> str:
    """Which effects remain once the number of outcomes is allowed for; empty for one outcome."""
    if not (rows := _family(study.results).ok):
        return ""
    method = "Holm" if rows[0].p_romano_wolf is None else "Romano–Wolf"
    return (
        f"Adjusted for testing {counted(len(rows), 'outcome')} by the {method} method, under "
        f"{study.the_spec(rows[0].spec)}, {_verdict(study, rows)}."
    )


def _verdict(study: Study, rows: Rows[FamilyRow]) -> str:
    threshold = 1 - rows[0].level
    below = [study.label(row.outcome) for row in rows if row.adjusted < threshold]
    if not below:
        return f"no p-value is below {number(threshold)}"
    if len(below) == len(rows):
        return f"every p-value is below {number(threshold)}"
    return f"the p-value is below {number(threshold)} only for {listed(below)}"


def _blocks(page: Page) -> list[Block]:
    return [
        *paragraphs(adjustment_sentence(page.study)),
        *page.figures("outcomes"),
        *page.table("outcomes"),
    ]


def _tables(results: Results) -> Iterator[Table]:
    def cells(row: FamilyRow) -> list[str]:
        digits, shown = results.digits(row.outcome), results.inference(row)
        return [
            digits(row.estimate),
            shown.marked(digits),
            ABSENT if row.standardized is None else fixed(row.standardized, 3),
            *map(p_value, (shown.p_value, row.p_holm, row.p_romano_wolf)),
        ]

    def to_line(row: FamilyRow) -> Line:
        return line(row, [results.label(row.outcome)], cells)

    rows = results[FamilyRow]
    notes = [f"Each specification's outcomes are one family. {_SD}"]
    if any(row.p_romano_wolf is None for row in rows.ok):
        notes.append("Romano–Wolf needs estimates that are normal and centred on the effect.")
    if any(map(results.is_weak, rows.ok)):
        notes.append(WEAK_NOTE)
    header = ("Outcome", "Estimate", "Confidence interval", "In SDs", "p", "Holm", "Romano–Wolf")
    lines = under_headings(rows, lambda row: results.spec_name(row.spec), to_line)
    caption = "The outcomes, with p-values adjusted for their number"
    yield Table("outcomes", caption, header, lines, rows, " ".join(notes))


def _figures(results: Results) -> Iterator[Plan]:
    rows = _family(results)
    entries = _entries(rows, results.label)
    if any(entry.row.status == "ok" for entry in entries[:MOST_LINES]):
        remark = f"They are not adjusted. {_SD} Specification: {results.spec_name(rows[0].spec)}."
        if len(entries) < len(rows):
            remark += " An outcome that is constant there is left out."
        panel = forest_panel(entries[:MOST_LINES], _AXIS, results.weak_first_stage)
        key = forest_key(results, entries, remark)
        yield Plan("outcomes", "Standardised effects", key, [panel])


def _entries(rows: Rows[FamilyRow], label: Callable[[str], str]) -> list[Entry]:
    entries = []
    for row in rows:
        if row.status != "ok":
            entries.append(Entry(label(row.outcome), row))
        elif row.sd:
            given = {name: vars(row).get(name) for name in _IN_OUTCOME_UNITS}
            scaled = {name: value / row.sd for name, value in given.items() if value is not None}
            entries.append(Entry(label(row.outcome), row.changed(**scaled)))
    return entries


def plot_outcomes(
    table: "lazy.DataFrame", *, labels: Mapping[str, str] | None = None
) -> "lazy.Figure":
    """Each outcome's effect and confidence interval, in standard deviations of the outcome.

    Args:
        table: the result of `estimate_outcomes`.
        labels: names to show for the outcomes.

    Returns:
        A matplotlib figure.

    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame(rng.normal(size=(1000, 3)), columns=["x", "maths", "reading"])
    >>> table = rdlib.estimate_outcomes(frame, ["maths", "reading"], running="x")
    >>> rdlib.plot_outcomes(table).axes[0].get_xlabel()
    'Estimate, in standard deviations'
    """
    rows = given_rows(FamilyRow, table, "estimate_outcomes", "outcome", "sd", one_spec=False)
    if "spec" in table and table["spec"].nunique() > 1:
        raise RDError('The table holds more than one "spec". Select the rows of one.')
    if not (entries := _entries(rows, lambda name: given_label(name, labels))):
        raise RDError("No outcome varies on the untreated side, so none can be standardised.")
    return drawn(forest_panel(entries, _AXIS, WEAK_FIRST_STAGE))


def _methods(study: Study) -> Iterator[str]:
    """With the result, which the main table does not show."""
    if not (rows := _family(study.results).ok):
        return
    paper = PAPERS["holm1979" if rows[0].p_romano_wolf is None else "romano2005"].in_sentence
    how = "" if rows[0].p_romano_wolf is None else ", from the estimates' joint normal distribution"
    where = f" in column {study.column(rows[0].spec)}" if len(study.specs) > 1 else ""
    yield (
        "The main results are not adjusted for multiple testing. When we adjust for the "
        f"{counted(len(rows), 'outcome')}{where} as in {paper}{how}, {_verdict(study, rows)}."
    )


def _holm(study: Study) -> Iterator[str]:
    """For the report's own table."""
    if _family(study.results):
        yield PAPERS["holm1979"].in_sentence


OUTCOMES = Section(
    id="outcomes",
    title="Several outcomes",
    reading=(
        "Among many outcomes, some p-value will be small by chance. Adjusted p-values bound the "
        "chance of any false finding. Romano–Wolf's use the outcomes' correlation, and so are "
        "never larger than Holm's."
    ),
    blocks=_blocks,
    tables=_tables,
    study_figures=_figures,
    methods=_methods,
    also_cites=_holm,
)
