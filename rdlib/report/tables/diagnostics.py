"""Tables of bandwidths, bounds, tests and rows."""

from collections.abc import Iterator
from functools import partial

from rdlib.report.findings.smoothness import lower_limit
from rdlib.report.formats import (
    ABSENT,
    Digits,
    both_sides,
    fixed,
    listed,
    number,
    p_value,
    percent,
    sentence,
)
from rdlib.report.records import Record, Records
from rdlib.report.results import DENSITY_TESTS, Results
from rdlib.report.tables.effects import outcome_heading
from rdlib.report.tables.model import Line, Table, line, under_headings

_RULES = {
    "ik": "Imbens–Kalyanaraman",
    "cv": "Cross-validation",
    "all": "All rows",
    "given": "Set in the config",
    "mse": "Worst-case MSE",
    "flci": "Shortest interval",
    "oci": "Shortest one-sided interval",
}
_GOALS = {"mse": "MSE-optimal", "cer": "Coverage-optimal"}
_TEST = ("Statistic", "Degrees of freedom", "p")


def diagnostic_tables(results: Results) -> Iterator[Table]:
    yield _bandwidths(results)
    yield _equality(results)
    yield _unconfoundedness(results)
    yield _smoothness(results)
    yield _balance(results, "covariate", "balance", "Jumps in the covariates")
    yield _joint_balance(results)
    yield _balance(results, "attrition", "attrition", "Jumps in the share of missing outcomes")
    yield _density(results)
    yield _binomial(results)
    yield _rows(results)


def _bandwidths(results: Results) -> Table:
    def to_line(row: Record) -> Line:
        rule = _RULES.get(row.selector) or f"{_GOALS[row.selector[:3]]} ({row.selector})"
        return line(row, [row.spec, rule + ", for comparison" * (not row.used)], cells)

    def cells(row: Record) -> list[str]:
        bias = ABSENT if row.b_left is None else both_sides(row.b_left, row.b_right)
        return [number(row.h_left), number(row.h_right), bias]

    rows = results["bandwidths"]
    lines = under_headings(rows, partial(outcome_heading, results), to_line)
    header = ("Specification", "Rule", "Left", "Right", "For the bias")
    unit = results.axis.unit.strip() or "the running variable's units"
    note = f"Distances from the cutoff, in {unit}."
    return Table("bandwidths", "Bandwidths", header, lines, rows, note, labels=2)


def _test_cells(row: Record) -> list[str]:
    return [fixed(row.statistic, 2), str(row.df), p_value(row.p_value)]


def _equality(results: Results) -> Table:
    def to_line(row: Record) -> Line:
        return line(row, [results.grouping_label(row.grouping), row.spec], _test_cells)

    rows, header = results["heterogeneity"], ("Groups", "Specification", *_TEST)
    lines = under_headings(rows, partial(outcome_heading, results), to_line)
    caption, note = "Tests that the groups share one effect", "Wald tests."
    return Table("equality", caption, header, lines, rows, note, labels=2)


def _unconfoundedness(results: Results) -> Table:
    def to_line(row: Record) -> Line:
        ends = (results.axis.place(end, row.high - row.low) for end in (row.low, row.high))
        counts = f"{row.n_treated:,}", f"{row.n_untreated:,}"
        return line(row, [" to ".join(dict.fromkeys(ends)), *counts], cells)

    def cells(row: Record) -> list[str]:
        digits = results.digits(row.outcome)
        return [digits(row.estimate), digits.interval(row.conf_low, row.conf_high)]

    rows = results["unconfoundedness"]
    lines = under_headings(rows, partial(outcome_heading, results), to_line)
    header = (results.axis.label, "Treated", "Untreated", "Difference", "Interval")
    return Table("unconfoundedness", "Treated minus untreated, by bin", header, lines, rows)


def _smoothness(results: Results) -> Table:
    def to_line(row: Record) -> Line:
        if row.M is None:
            return Line([row.spec], failure=f"Failed: {row.message}")
        own = rows.where(outcome=row.outcome, spec=row.spec)
        bound = max((one.estimate for one in own.ok), default=None)
        cells = [row.spec, *map(number, (row.M, row.M_rule_of_thumb, row.breakdown))]
        if bound is None:
            return Line(cells, failure=f"Failed: {row.message}")
        return Line([*cells, number(bound), number(lower_limit(own))])

    rows = results["smoothness"]
    firsts = Records(
        own[0] for part in rows.by("outcome").values() for own in part.by("spec").values()
    )
    return Table(
        "smoothness",
        "The bound M and its landmarks",
        ("Specification", "M in use", "Rule of thumb", "Breakdown", "Lower bound", "Lower limit"),
        under_headings(firsts, partial(outcome_heading, results), to_line),
        rows,
        "The lower bound estimates how large M must at least be, and the limit is its one-sided "
        "confidence limit; each is the highest from the two sides and from both together.",
    )


def _balance(results: Results, kind: str, stem: str, caption: str) -> Table:
    def to_line(row: Record) -> Line:
        return line(row, [results.label(row.covariate, row.category) if many else row.spec], cells)

    def heading(row: Record) -> str:
        return row.spec if many else results.label(row.covariate)

    def cells(row: Record) -> list[str]:
        digits = Digits.for_error(errors[row.covariate, row.category])
        return [
            digits(row.estimate),
            digits.interval(row.conf_low, row.conf_high),
            number(row.standardized) if row.derivative else fixed(row.standardized, 3),
            p_value(row.p_value),
            p_value(row.p_holm),
            digits(row.mde),
        ]

    rows, drawn = results["balance"].where(kind=kind), results.balance_spec()
    ordered = Records(sorted(rows, key=lambda row: row.spec != drawn))
    errors = {(row.covariate, row.category): row.std_error for row in reversed(ordered.ok)}
    note = (
        "Holm's p-value allows for the number of tests in one specification. Detectable: the "
        f"smallest jump found with {listed(map(percent, rows.ok.by('power')))} power."
    )
    many = kind == "covariate"
    first = "Covariate" if many else "Specification"
    return Table(
        stem,
        caption,
        (first, "Jump", "Interval", "In s.d.", "p", "Holm p", "Detectable"),
        under_headings(ordered, heading, to_line),
        rows,
        note * bool(rows.ok),
    )


def _joint_balance(results: Results) -> Table:
    rows = results["joint_balance"]
    lines = [line(row, [row.spec], _test_cells) for row in rows]
    caption = "Joint tests that no covariate jumps"
    return Table("joint_balance", caption, ("Specification", *_TEST), lines, rows, "Wald tests.")


def _density(results: Results) -> Table:
    def cells(row: Record) -> list[str]:
        digits = Digits.for_error(row.std_error)
        return [
            number(row.density_left),
            number(row.density_right),
            f"{digits(row.estimate)} ({digits(row.std_error)})",
            p_value(row.p_value),
            both_sides(row.h_left, row.h_right),
        ]

    rows = results["density"]
    return Table(
        "density",
        "Tests for a jump in the density",
        ("Test", "Left", "Right", "Jump", "p", "Bandwidth"),
        [line(row, [DENSITY_TESTS[row.method]], cells) for row in rows],
        rows,
        "The jump is right minus left, in logarithms for McCrary's test. Standard errors in "
        "parentheses. Two bandwidths are left / right.",
    )


def _binomial(results: Results) -> Table:
    rows = results["binomial"]
    lines = [
        Line(
            [f"±{number(row.window)}", f"{row.n_left:,}", f"{row.n_right:,}", p_value(row.p_value)]
        )
        for row in rows
    ]
    header = ("Window", "Rows left", "Rows right", "p")
    note = "Exact tests. The windows are nested, so they are not independent."
    return Table(
        "binomial", "Binomial tests in windows around the cutoff", header, lines, rows, note
    )


def _rows(results: Results) -> Table:
    def words(row: Record) -> str:
        if row.step == "missing":
            return f"Kept, but lacking {results.label(row.reason)}"
        return ": ".join(filter(None, (sentence(row.step), row.reason)))

    rows = results["rows"]
    lines = [Line([words(row), f"{row.n:,}"], leads=row.step == "kept") for row in rows]
    return Table("rows", "The account of rows", ("Step", "Rows"), lines, rows)
