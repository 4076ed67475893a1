"""Tables of estimated effects: overall, by group, under other choices, and at false cutoffs."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from rdlib.report.findings.summary import set_text
from rdlib.report.formats import ABSENT, Digits, both_sides, listed, number, p_value, percent
from rdlib.report.records import Record, Records, distinct
from rdlib.report.results import Results, is_fuzzy, variation_label
from rdlib.report.tables.model import WEAK_NOTE, Line, Table, line, under_headings

_COLUMNS = ("Estimate", "Std. error", "Interval", "p", "Bandwidth", "Rows used", "Detectable")
_SPECS_ACROSS = 3  # in the main table, so that it fits a page's width


def effect_tables(results: Results) -> Iterator[Table]:
    whole = results["estimates"].where(group=None)
    yield _main(results)
    yield _effects(results, "estimates", "Estimates", whole, "Specification", results.spec_label)
    yield _first_stage(results, whole.ok.such_that(is_fuzzy))
    yield _compliance(results, whole.ok.such_that(lambda row: row.share_compliers is not None))
    groups = results["estimates"].such_that(lambda row: row.group is not None)
    yield _effects(results, "groups", "Estimates by group", groups, "Group", results.group_label)

    varied = results["sensitivity"]
    grid = varied.where(variation="bandwidth")
    others = varied.such_that(lambda row: row.variation not in ("bandwidth", "curve", "M"))
    for stem, caption, rows in (
        ("sensitivity", "Estimates at multiples of the bandwidth", grid),
        ("variations", "Estimates under other choices", others),
    ):
        table = _effects(results, stem, caption, rows, "Change", variation_label)
        curve = varied.where(variation="curve") if rows is grid else []
        yield replace(table, data=Records([*rows, *curve]))
    bounds = varied.where(variation="M")
    yield _effects(results, "by_m", "Honest intervals by M", bounds, "M", lambda row: number(row.M))
    yield from _placebos(results)


def _placebos(results: Results) -> Iterator[Table]:
    def place(row: Record) -> str:
        side = "Left" if row.kind.endswith("left") else "Right"
        return f"{side}: {results.false_cutoff(row)}"

    for stem, caption, kind in (
        ("placebo", "Jumps at the median of each side", "median"),
        ("placebo_sweep", "Jumps at other false cutoffs", "sweep"),
        ("placebo_scan", "The likeliest jump on each side, allowing for the search", "scan"),
    ):
        rows = Records(row for row in results["placebo"] if row.kind.startswith(kind))
        yield _effects(results, stem, caption, rows, "False cutoff", place)
    rows, caption = results["placebo"].where(kind="sample"), "Jumps in the falsification samples"
    yield _effects(results, "falsification", caption, rows, "Sample", lambda row: row.sample)


def outcome_heading(results: Results, row: Record) -> str:
    return results.label(row.outcome) if len(results.estimates) > 1 else ""


def _effects(
    results: Results,
    stem: str,
    caption: str,
    rows: Records,
    first: str,
    label: Callable[[Record], str],
) -> Table:
    digits = {outcome: results.digits(outcome) for outcome in results.estimates}
    by_spec = first != "Specification"

    def heading(row: Record) -> str:
        return ", ".join(filter(None, (outcome_heading(results, row), row.spec * by_spec)))

    def cells(row: Record) -> list[str]:
        own, weak = digits[row.outcome], results.is_weak(row)
        return [
            own(row.estimate),
            own(row.std_error),
            set_text(row, weak, own) + " †" * weak,
            p_value(row.ar_p_value if weak else row.p_value),
            both_sides(row.h_left, row.h_right),
            f"{row.n_left + row.n_right:,}",
            ABSENT if weak else own(row.mde),
        ]

    def to_line(row: Record) -> Line:
        leads = row is results.leads.get(row.outcome)
        return replace(line(row, [label(row)], cells), leads=leads)

    if len(results.estimates) == 1:
        caption += f": {results.label(next(iter(results.estimates)))}"
    lines = under_headings(rows, heading, to_line)
    return Table(stem, caption, (first, *_COLUMNS), lines, rows, _note(results, rows.ok))


def _note(results: Results, rows: Records, detectable: bool = True) -> str:
    if not rows:
        return ""
    levels = {percent(level): own.by("spec") for level, own in rows.by("level").items()}
    named = (f"{level} ({', '.join(specs)})" for level, specs in levels.items())
    parts = [f"Intervals are at {listed(named if len(levels) > 1 else levels)}."]
    if rows.where(method="robust"):
        parts.append("Robust intervals and p-values rest on the bias-corrected estimate.")
    if rows.where(method="honest") or rows.where(method="bme"):
        parts.append("Honest ones allow for the worst-case bias.")
    if any(row.h_left != row.h_right for row in rows):
        parts.append("Two bandwidths are left / right.")
    if detectable:
        power = listed(map(percent, distinct(row.power for row in rows)))
        parts.append(f"Detectable: the smallest effect found with {power} power.")
    if any(map(results.is_weak, rows)):
        parts.append(WEAK_NOTE)
    return " ".join(parts)


def _first_stage(results: Results, rows: Records) -> Table:
    def cells(row: Record) -> list[str]:
        own = rows.where(outcome=row.outcome)
        first = Digits.for_error(own.numbers("first_stage_std_error").max())
        reduced = Digits.for_error(own.numbers("reduced_form_std_error").min())
        return [
            f"{first(row.first_stage)} ({first(row.first_stage_std_error)})",
            number(row.first_stage_F),
            f"{reduced(row.reduced_form)} ({reduced(row.reduced_form_std_error)})",
            set_text(row, False, results.digits(row.outcome)),
            set_text(row, True, results.digits(row.outcome)),
        ]

    return Table(
        "first_stage",
        "First stage, reduced form and Anderson–Rubin sets",
        (
            "Specification",
            "First stage",
            "F",
            "Reduced form",
            "Usual interval",
            "Anderson–Rubin set",
        ),
        spec_lines(results, rows, cells),
        rows,
        "Standard errors in parentheses. For robust specifications, F is bias-corrected. A first "
        f"stage with F below {number(results.weak_first_stage)} counts as weak.",
    )


def _compliance(results: Results, rows: Records) -> Table:
    def cells(row: Record) -> list[str]:
        shares = row.share_compliers, row.share_always_takers, row.share_never_takers
        return [f"{100 * share:.1f}%" for share in shares]

    header = ("Specification", "Compliers", "Always-takers", "Never-takers")
    lines, note = spec_lines(results, rows, cells), "The shares assume that nobody defies the rule."
    return Table("compliance", "Types of unit at the cutoff", header, lines, rows, note)


def spec_lines(results: Results, rows: Records, cells: Callable[[Record], list[str]]) -> list[Line]:
    """A line for each spec, under its outcome."""
    return under_headings(
        rows, lambda row: outcome_heading(results, row), lambda row: line(row, [row.spec], cells)
    )


def _main(results: Results) -> Table:
    """As in a paper: a column for each spec, and a panel for each outcome."""
    lines = []
    for outcome, rows in results.estimates.items():
        lines.append(Line([results.label(outcome)], heading=True))
        across = len(rows) if len(rows) <= _SPECS_ACROSS + 1 else _SPECS_ACROSS
        for start in range(0, len(rows), across):
            lines += _panel(results, Records(rows[start : start + across]), across, len(rows))
    whole = results["estimates"].where(group=None)
    names = list(whole.by("spec"))
    header = ["", *names] if len(names) == across else [""] * (1 + across)
    note = f"Standard errors in parentheses. {_note(results, whole.ok, detectable=False)}"
    return Table("main", "Main results", header, lines, whole, note)


def _panel(results: Results, rows: Records, across: int, specs: int) -> Iterator[Line]:
    digits, weak = results.digits(rows[0].outcome), results.is_weak
    layout: dict[str, Callable[[Record], str]] = {
        "Estimate": lambda row: digits(row.estimate),
        "": lambda row: f"({digits(row.std_error)})",
        "Interval": lambda row: set_text(row, weak(row), digits) + " †" * weak(row),
        "p-value": lambda row: p_value(row.ar_p_value if weak(row) else row.p_value),
        "Bandwidth": lambda row: both_sides(row.h_left, row.h_right),
        "Rows used": lambda row: f"{row.n_left + row.n_right:,}",
    }
    if rows.such_that(is_fuzzy):
        layout["First-stage F"] = lambda row: number(row.first_stage_F)
    padding = [""] * (across - len(rows))
    if specs > across:
        yield Line(["", *map(results.spec_label, rows), *padding], leads=True)
    for name, cell in layout.items():
        lacking = "failed" if name == "Estimate" else ""
        yield Line([name, *(cell(r) if r.status == "ok" else lacking for r in rows), *padding])
    for row in rows.where(status="failed"):
        yield Line([""], failure=f"{row.spec}: {row.message}")
