"""Each spec's estimate for the whole sample, with its macros for a paper."""

from collections.abc import Iterable, Iterator, Mapping

from rdlib.methods.registry import METHODS
from rdlib.report.figures import lazy
from rdlib.report.figures.forest import Entry, forest_key, forest_of_effects
from rdlib.report.figures.plan import Plan
from rdlib.report.figures.public import drawn_forest, given_estimate, given_rows
from rdlib.report.formats import ABSENT, Digits, both_sides, number, p_value, percent
from rdlib.report.names import macro_words
from rdlib.report.page.blocks import Block, Page, estimate_notes
from rdlib.report.results import Results
from rdlib.report.rows import EstimateRow
from rdlib.report.section import Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import effects_table, mean_digits
from rdlib.report.tables.model import Table


def _blocks(page: Page) -> list[Block]:
    return [
        *page.table("estimates", folded=False),
        *estimate_notes(page.study, page.study.results.whole_sample),
        *page.side_by_side("estimates"),
    ]


def _tables(results: Results) -> Iterator[Table]:
    rows, label = results.whole_sample, results.spec_label
    yield effects_table(
        results, "estimates", "Estimates", rows, "Specification", label, by_spec=False
    )


def _figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    rows = results.estimates[lead.outcome]
    entries = [Entry(results.spec_label(row), row, row is lead) for row in rows]
    key = forest_key(results, entries, "The diamond marks the leading specification.")
    panel = forest_of_effects(results, lead, entries)
    yield Plan("estimates", f"Estimates for {results.term(lead.outcome)}", key, [panel])


def _macros(study: Study) -> Iterable[tuple[str, str]]:
    """Where a spec's name and a field spell another spec's macro, that other spec keeps it."""
    results = study.results
    words = macro_words(f"{row.outcome}\0{row.spec}" for row in results.whole_sample)
    named = {words[f"{row.outcome}\0{row.spec}"]: row for row in results.whole_sample.ok}
    if results.leads:
        named[""] = study.main
    macros: dict[str, str] = {}
    for name in sorted(named, key=len, reverse=True):
        for field, text in _macro_fields(results, named[name]).items():
            macros.setdefault(name + field, text)
    return sorted(macros.items())


def _macro_fields(results: Results, row: EstimateRow) -> dict[str, str]:
    digits, inference = results.digits(row.outcome), results.inference(row)
    fields = {
        "Estimate": digits(row.estimate),
        "StdError": digits(row.std_error),
        "ConfLow": digits(inference.low),
        "ConfHigh": digits(inference.high),
        "Interval": inference.text(digits),
        "IntervalKind": inference.kind,
        "Level": percent(row.level),
        "PValue": p_value(inference.p_value),
        "ControlMean": mean_digits(results, row.outcome)(row.control_mean),
        "Bandwidth": both_sides(row.h_left, row.h_right),
        "RowsUsed": f"{row.rows_used:,}",
        "ObservationsLeft": f"{row.n_left:,}",
        "ObservationsRight": f"{row.n_right:,}",
        "Detectable": ABSENT if inference.weak else digits(row.mde),
    }
    if results.is_fuzzy(row):
        for name, value, error in (
            ("FirstStage", row.first_stage, row.first_stage_std_error),
            ("ReducedForm", row.reduced_form, row.reduced_form_std_error),
        ):
            own = Digits.for_error(error)
            fields |= {name: own(value), f"{name}StdError": own(error)}
        fields["FStatistic"] = number(row.first_stage_F)
        fields["AndersonRubin"] = row.anderson_rubin.text(digits)
    if METHODS[row.method].bounds_curvature:
        fields["BoundM"] = number(row.M)
    return fields


def plot_forest(
    estimates: "Mapping[str, lazy.Estimate] | lazy.Comparison | lazy.DataFrame",
) -> "lazy.Figure":
    """Estimates side by side, with the Anderson–Rubin set wherever the first stage is weak.

    Args:
        estimates: results of `estimate` by name; or the result of `estimate_by_group`,
            `estimate_by_cutoff` or any other table with a row for each estimate.

    Returns:
        A matplotlib figure, with a labelled line for each estimate.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> design = {"outcome": "y", "running": "x", "cutoff": 0}
    >>> fits = {f"h = {h}": rdlib.estimate(frame, **design, bandwidth=h) for h in (0.3, 0.6)}
    >>> [label.get_text() for label in rdlib.plot_forest(fits).axes[0].get_yticklabels()]
    ['h = 0.3', 'h = 0.6']
    """
    if isinstance(estimates, Mapping):
        return drawn_forest([Entry(name, given_estimate(one)) for name, one in estimates.items()])
    needed = ("estimate", "first_stage_F")
    entries = []
    for row in given_rows(EstimateRow, estimates, "estimate_by_group", *needed, one_spec=False):
        names = [getattr(row, key, None) for key in ("spec", "sample", "group")]
        entries.append(
            Entry(", ".join(filter(None, names)) or "All observations", row, not any(names))
        )
    return drawn_forest(entries)


ESTIMATES = Section(
    id="estimates",
    title="Estimates",
    reading=(
        "Each effect is treated minus untreated: at the cutoff or, under local randomisation, in "
        "a window. Conventional intervals ignore smoothing bias and tend to be too short; robust "
        "ones correct for it, and honest ones widen to cover it."
    ),
    reading_of_difference="Here the estimate in period 0 is subtracted from that in period 1.",
    blocks=_blocks,
    tables=_tables,
    outcome_figures=_figures,
    macros=_macros,
)
