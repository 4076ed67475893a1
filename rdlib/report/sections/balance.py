"""Jumps in what the treatment cannot have changed: covariates, and whether an outcome is seen."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from rdlib.methods.bibliography import PAPERS
from rdlib.methods.design_options import NO_CHANGE, names
from rdlib.report.design import Design
from rdlib.report.figures import lazy
from rdlib.report.figures.forest import MOST_LINES, Entry, forest_panel
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.figures.public import design_shown_by, drawn, given_label, given_rows
from rdlib.report.figures.rd_plans import covariate_plans
from rdlib.report.findings.evidence import (
    Evidence,
    Finding,
    Status,
    counts,
    has_enough_rows,
    is_reliable,
    judged_spec,
    on_judged_spec,
)
from rdlib.report.findings.no_jump import NullEffect, judge_no_jump
from rdlib.report.findings.selection import selection_on_outcomes
from rdlib.report.findings.terms import changes, designs_of
from rdlib.report.formats import (
    ABSENT,
    Digits,
    counted,
    fixed,
    listed,
    number,
    p_phrase,
    p_value,
    percent,
    sentence,
)
from rdlib.report.page.blocks import Block, Page
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import CountRow, WaldTest
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import (
    WALD_COLUMNS,
    bandwidth_cell,
    effects_note,
    mean_name,
    mean_note,
    reduced_name,
    sample_note,
    wald_cells,
)
from rdlib.report.tables.model import Line, Table, line, under_headings

_MOST_OPEN_PANELS = 6  # more are folded away
_BLIND_TO_ATTRITION = 0.25  # a test that misses such a jump in the missing share says nothing
# Words of an error's message, and what a paper says in its place.
_REASONS = {
    "is constant in the rows used": "constant in the observations used",
    "is constant within the bandwidth": "constant within the bandwidth",
    "is constant within each level": "absorbed by the fixed effects",
    NO_CHANGE: "the same in both periods",
    "is fitted exactly": "fitted exactly within the bandwidth",
}


class BalanceRow(NullEffect):
    table = "balance"
    kind: str  # "covariate" or "attrition"
    covariate: str  # for attrition, the outcome
    category: str | None
    control_mean: float | None
    standardized: float
    p_holm: float
    exact_jump: float | None  # if the test failed for lack of noise

    def claim(self, study: Study) -> str:
        label = study.label(self.covariate)
        return label if self.kind == "covariate" else f"the share that lacks {label}"

    def evidence(self, study: Study) -> Evidence:
        if self.kind == "attrition":
            return super().evidence(study)
        return replace(super().evidence(study), subject=study.label(self.covariate, self.category))

    @property
    def blind_above(self) -> float:
        return self.sd if self.kind == "covariate" else _BLIND_TO_ATTRITION

    def size_in_words(self, size: float) -> str:
        if self.kind == "covariate":
            return super().size_in_words(size)
        return f"{number(100 * size, 2)} percentage points"


class JointRow(WaldTest):
    table = "joint_balance"
    notes: str


def _jumps_table(results: Results, kind: str, stem: str, subject: str) -> Table:
    """Covariates are listed under each spec; for attrition, specs under each outcome."""
    by_spec = kind == "covariate"

    def heading(row: BalanceRow) -> str:
        return reduced_name(results, row.spec) if by_spec else results.label(row.covariate)

    def label(row: BalanceRow) -> str:
        if by_spec:
            return results.label(row.covariate, row.category)
        return reduced_name(results, row.spec)

    def cells(row: BalanceRow) -> list[str]:
        digits = Digits.for_error(errors[row.covariate, row.category])
        kink = results.design(row.spec).kink
        return [
            digits(row.estimate),
            results.inference(row).text(digits),
            number(row.standardized) if kink else fixed(row.standardized, 3),
            p_value(row.p_value),
            p_value(row.p_holm),
            digits(row.mde),
        ]

    rows, judged = results[BalanceRow].where(kind=kind), judged_spec(results)
    ordered = Rows(sorted(rows, key=lambda row: row.spec != judged))
    errors = {(row.covariate, row.category): row.std_error for row in reversed(ordered.ok)}
    power = listed(map(percent, rows.ok.by("power")))
    note = (
        "Holm's p-value allows for the number of tests in one specification. MDE: the minimum "
        f"detectable effect of one test alone, at {power} power."
    )
    first = "Covariate" if by_spec else "Specification"
    if any(row.difference for row in rows.ok):
        note += " Under a difference, each estimate is the change between the periods."
    designs = designs_of(results, rows)
    kinds = distinct(design.change for design in designs)
    estimated = sentence(kinds[0]) if len(kinds) == 1 else "Estimate"
    caption = sentence(changes(designs, subject)) + (", by specification" if by_spec else "")
    header = (
        first,
        estimated,
        "Confidence interval",
        "In s.d.",
        "p",
        "Holm p",
        "MDE",
    )
    lines = under_headings(ordered, heading, lambda row: line(row, [label(row)], cells))
    return Table(stem, caption, header, lines, rows, note if rows.ok else "")


def _paper_table(results: Results) -> Table:
    """The leading spec's tests, as a paper prints them."""

    def cells(row: BalanceRow) -> list[str]:
        digits = Digits.for_error(row.std_error)
        return [
            digits(row.control_mean),
            f"{digits(row.estimate)} ({digits(row.std_error)})",
            results.inference(row).text(digits),
            p_value(row.p_value),
            bandwidth_cell(row),
            f"{row.rows_used:,}",
        ]

    spec = results.headline.spec
    rows = results[BalanceRow].where(spec=spec, kind="covariate")
    change = sentence(results.design(spec).change)
    mean = sentence(mean_name(results))
    columns = mean, change, "Confidence interval", "p-value", "Bandwidth", "Observations"
    lines, untested = [], {}
    for covariate, own in rows.by("covariate").items():
        # One line does for a text covariate whose levels all fail alike.
        whole = not own.ok and len({_why_untested(results, row) for row in own}) == 1
        for row in own[:1] if whole else own:
            name = covariate, None if whole else row.category
            shown = cells(row) if row.status == "ok" else [ABSENT] * len(columns)
            lines.append(Line([results.label(*name), *shown]))
            if row.status != "ok":
                untested[results.term(*name)] = _why_untested(results, row)
    note = list(_paper_note(results, rows)) if rows.ok else []
    if untested:
        named = (f"{name} ({why})" if why else name for name, why in untested.items())
        note.append(f"No test could be made for {listed(named, len(untested))}.")
    header = ("Covariate", *columns)
    return Table("balance_main", "Covariate balance", header, lines, rows, " ".join(note))


def _why_untested(results: Results, row: BalanceRow) -> str:
    """In a few words, or none. A step without noise is an imbalance, which a dash must not hide."""
    if row.exact_jump is not None:
        return f"an exact step of {number(row.exact_jump)} at the cutoff"
    if row.covariate in names(results.specs[row.spec].get("fixed_effects")):
        return "absorbed by the fixed effects"
    return next((why for words, why in _REASONS.items() if words in row.message), "")


def _paper_note(results: Results, rows: Rows[BalanceRow]) -> Iterator[str]:
    spec, made = rows[0].spec, rows.ok
    model, adjusted = "the main specification", "without controls"
    if results.design(spec).fuzzy:
        model = f"the reduced form of {model}"
    if effects := names(results.specs[spec].get("fixed_effects")):
        adjusted = f"with {listed(map(results.term, effects))} fixed effects but no other controls"
    yield f"Each covariate takes the place of the outcome in {model}, {adjusted}."
    yield from sample_note(results, made)
    yield f"{mean_note(results, made)}. Standard errors are in parentheses."
    yield effects_note(results, made, detectable=False)
    if len(made) > 1:
        yield "The p-values are not adjusted for multiple testing."
    for joint in results[JointRow].ok.where(spec=spec):
        if joint.df > 1:
            yield f"Joint test of {_jointly_tested(results, rows)}: {p_phrase(joint.p_value)}."


def _jointly_tested(results: Results, rows: Rows[BalanceRow]) -> str:
    """Of one spec's `rows`."""
    if len(rows.ok) == len(rows):
        return "all covariates"
    if results.design(rows[0].spec).in_window:
        return "the covariates that vary in the window"
    return "the covariates that have an estimate"


def _covariate_blocks(page: Page) -> Iterator[Block]:
    yield from page.figures("balance")
    for block in page.figures("covariates"):
        if sum(len(picture.cells) for picture in block.content) > _MOST_OPEN_PANELS:
            yield Block("fold", [block], "Each covariate around the cutoff")
        else:
            yield block
    yield from page.table("balance_main")
    results = page.study.results
    folded = judged_spec(results) == results.headline.spec
    yield from page.table("balance", folded=folded)
    yield from page.table("joint_balance", folded=folded)


def _covariate_tables(results: Results) -> Iterator[Table]:
    yield _paper_table(results)
    yield _jumps_table(results, "covariate", "balance", "the covariates")
    rows = results[JointRow]
    caption = f"Joint tests for {changes(designs_of(results, rows), 'the covariates')}"
    lines = [line(row, [results.spec_name(row.spec)], wald_cells) for row in rows]
    header = ("Specification", *WALD_COLUMNS)
    note = " ".join(["Wald tests.", *distinct(row.notes for row in rows.ok)])
    tests = results[BalanceRow].where(kind="covariate").by("spec")
    for row in rows.ok:
        if (own := tests.get(row.spec)) and len(own.ok) < len(own):
            tested = _jointly_tested(results, own)
            note += f" Under {results.spec_name(row.spec)}, the test is of {tested}."
    yield Table("joint_balance", caption, header, lines, rows, note)


def _covariate_figures(results: Results) -> Iterator[Plan]:
    yield from covariate_plans(results)

    spec, covariates = judged_spec(results), results[BalanceRow].where(kind="covariate")
    if not any(map(counts, covariates.where(spec=spec))):  # the checklist then turns to the lead
        spec = results.headline.spec
    rows = covariates.where(spec=spec)
    if rows.ok:
        key = (
            f"Lines are {percent(rows.ok[0].level)} confidence intervals, not adjusted for their "
            f"number. Specification: {results.spec_name(spec)}."
        )
        if len(rows) > MOST_LINES:
            key += f" Of {len(rows)} tests, those with the smallest p-values are shown."
            rows = Rows(rows.ok.ordered("p_value")[:MOST_LINES])
        panel = _jumps_panel(rows, results.label, results.design(spec))
        caption = sentence(changes([results.design(spec)], "the covariates"))
        yield Plan("balance", caption, key, [panel])


def _jumps_panel(
    rows: Rows[BalanceRow], label: Callable[[str, str | None], str], design: Design
) -> Panel:
    """Each covariate's jump, in its standard deviations."""

    def entry(row: BalanceRow) -> Entry:
        if row.status == "ok":
            row = row.changed(
                estimate=row.estimate / row.sd,
                conf_low=row.conf_low / row.sd,
                conf_high=row.conf_high / row.sd,
            )
        return Entry(label(row.covariate, row.category), row)

    xlabel = f"{sentence(design.change)}, in standard deviations"
    return forest_panel([entry(row) for row in rows], xlabel)


def _judge(study: Study, kind: str, spec: str) -> Finding:
    rows = study.results[BalanceRow].where(kind=kind, spec=spec)
    # A step without noise needs no test, and outweighs any.
    if steps := distinct(row.claim(study) for row in rows if row.exact_jump is not None):
        text = (
            f"An exact step in {listed(steps, 4)}: near the cutoff, the running variable fixes "
            "its value, so its effect cannot be told from the treatment's."
        )
        return Finding(Status.PROBLEM, text)
    joint = _joint_evidence(study.results, spec, rows.ok) if kind == "covariate" else ()
    finding = judge_no_jump(study, rows, joint)
    if kind == "attrition" and finding.status == Status.UNTESTABLE:
        return _too_few_lost(study, spec, rows) or finding
    chose_window = study.specs[spec].get("covariates", ()) if kind == "covariate" else ()
    if finding.status == Status.CLEAR and all(row.covariate in chose_window for row in rows):
        text = "The window was chosen for these covariates' balance, so that is no evidence for it."
        return Finding(Status.UNTESTABLE, text)
    return finding


def _too_few_lost(study: Study, spec: str, rows: Rows[BalanceRow]) -> Finding | None:
    """A pass by counting. A test of a rare event has little power, but there is little to find."""
    if not (rows and all(map(counts, rows))) or study.specs[spec].get("frequency"):
        return None
    lost = {row.reason: row.n for row in study.results[CountRow].where(step="missing")}
    share, outcome = max(
        (lost[row.covariate] / min(row.n_left, row.n_right), row.covariate) for row in rows
    )
    if share >= _BLIND_TO_ATTRITION:
        return None
    change = study.results.design(spec).change
    text = (
        f"No test finds a {change}, and the sample lacks {study.label(outcome)} for only "
        f"{counted(lost[outcome], 'observation')}. Even if all were within the bandwidth on one "
        f"side, they would be {percent(share, 2)} of that side's observations."
    )
    return Finding(Status.CLEAR, text).adding(
        "Other outcomes lose no larger share." if len(rows) > 1 else ""
    )


def _joint_evidence(results: Results, spec: str, parts: Rows[BalanceRow]) -> Iterator[Evidence]:
    """The joint test is as sound as its worst part. With one part, it repeats that."""
    for row in results[JointRow].ok.where(spec=spec):
        if row.df > 1 and parts and all(map(has_enough_rows, parts)):
            reliable = all(map(is_reliable, parts))
            yield Evidence("the covariates together", row.p_value, row.p_value, reliable)


def _judge_covariates(study: Study) -> Finding:
    if not study.results[BalanceRow].where(kind="covariate"):
        return Finding(Status.UNTESTABLE, "The config names no covariates.")
    return on_judged_spec(study, partial(_judge, study, "covariate"))


def _covariate_methods(study: Study) -> Iterator[str]:
    """The tests of the paper's table, whose p-values are not adjusted."""
    results = study.results
    tests = results[BalanceRow].where(kind="covariate")
    if not tests.ok:
        return
    spec = (tests.ok.where(spec=study.main.spec) or tests.ok)[0].spec
    rows = tests.where(spec=spec)
    complete = len(rows.ok) == len(rows)
    if len(rows.ok) == 1:
        label = study.label(rows.ok[0].covariate, rows.ok[0].category)
        subject = f"{'the' if complete else 'one'} covariate, {label}"
    else:
        subject = "each covariate" if complete else "each covariate that allows a test"
        if results[JointRow].ok.where(spec=spec):
            subject += ", separately and jointly"
    yield f"We test for a {results.design(spec).change_in(subject)}."


def _holm(study: Study) -> Iterator[str]:
    """For the report's own table."""
    if any(len(rows) > 1 for rows in study.results[BalanceRow].ok.by("spec").values()):
        yield PAPERS["holm1979"].in_sentence


def plot_balance(
    result: "lazy.Comparison | lazy.DataFrame", *, labels: Mapping[str, str] | None = None
) -> "lazy.Figure":
    """Each covariate's jump with its interval, in standard deviations.

    Args:
        result: the result of `balance`, or its table of estimates.
        labels: names to show for the columns.

    Returns:
        A matplotlib figure, with a labelled line for each covariate.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> frame["age"] = rng.normal(40, 10, 1000)
    >>> result = rdlib.balance(frame, ["age"], running="x", cutoff=0)
    >>> rdlib.plot_balance(result, labels={"age": "Age"}).axes[0].get_yticklabels()[0].get_text()
    'Age'
    """
    rows = given_rows(BalanceRow, result, "balance", "covariate", "sd")

    def label(column: str, category: str | None) -> str:
        name = given_label(column, labels)
        return name if category is None else f"{name}: {category}"

    return drawn(_jumps_panel(rows, label, design_shown_by(rows)))


def _covariate_effects(study: Study, spec: str) -> Iterator[tuple[str, Rows[NullEffect]]]:
    """Less the covariates that chose the spec's window, which pass by construction."""
    own = study.results[BalanceRow].where(spec=spec)
    chose_it = study.specs[spec].get("covariates", ())
    others = own.where(kind="covariate").such_that(lambda row: row.covariate not in chose_it)
    yield "the covariates", others
    yield "missing outcomes", own.where(kind="attrition")


BALANCE = Section(
    id="balance",
    title="Covariate balance",
    reading=(
        "What was fixed before treatment should pass smoothly through the cutoff. A wide "
        "confidence interval around zero is not balance: see what each test could have detected."
    ),
    reading_of_difference=(
        "Here the test is of the change between the two periods. For a covariate that "
        "is fixed over time, that can show only a change in which units lie near the cutoff."
    ),
    blocks=_covariate_blocks,
    tables=_covariate_tables,
    study_figures=_covariate_figures,
    checklist=ChecklistLine("Covariate balance", _judge_covariates, figure="balance"),
    null_effects=_covariate_effects,
    methods=_covariate_methods,
    also_cites=_holm,
)


def _attrition_tables(results: Results) -> Iterator[Table]:
    yield _jumps_table(results, "attrition", "attrition", "the share of missing outcomes")


def _judge_attrition(study: Study) -> Finding:
    found, hidden = _attrition_among_those_kept(study), selection_on_outcomes(study)
    if not hidden or found.status in (Status.CAUTION, Status.PROBLEM):
        return found.adding(hidden)
    tested = found.status == Status.CLEAR and study.results[BalanceRow].ok.where(kind="attrition")
    rest = f"No test finds a {study.design.change} among the observations that remain."
    return Finding(Status.UNTESTABLE, hidden).adding(rest if tested else "")


def _attrition_among_those_kept(study: Study) -> Finding:
    results = study.results
    missing = results[CountRow].where(step="missing")
    if not any(row.reason in results.estimates for row in missing):
        text = "No observation lacks an outcome. Units absent from the file cannot be seen."
        return Finding(Status.CLEAR, text)
    if not results[BalanceRow].where(kind="attrition"):
        text = "Some outcomes are missing, but the config turns this test off."
        return Finding(Status.UNTESTABLE, text)
    return on_judged_spec(study, partial(_judge, study, "attrition"))


def _attrition_methods(study: Study) -> Iterator[str]:
    if study.results[BalanceRow].ok.where(kind="attrition"):
        yield f"We test for a {study.design.change_in('the share of missing outcomes')}."


ATTRITION = Section(
    id="attrition",
    title="Attrition",
    reading="If outcomes go missing more often on one side, those that remain are not comparable.",
    blocks=lambda page: page.table("attrition"),
    tables=_attrition_tables,
    checklist=ChecklistLine("Attrition", _judge_attrition, fallback="rows"),
    methods=_attrition_methods,
)
