"""Jumps in what the treatment cannot have changed: covariates, and whether an outcome is seen."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from rdlib.methods.bibliography import PAPERS
from rdlib.methods.design_options import names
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
from rdlib.report.formats import (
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
    wald_cells,
)
from rdlib.report.tables.model import Table, line, under_headings

_MOST_OPEN_PANELS = 6  # more are folded away
_BLIND_TO_ATTRITION = 0.25  # a test that misses such a jump in the missing share says nothing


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


def _jumps_table(results: Results, kind: str, stem: str, caption: str) -> Table:
    """Covariates are listed under each spec; for attrition, specs under each outcome."""
    by_spec = kind == "covariate"

    def heading(row: BalanceRow) -> str:
        return results.spec_name(row.spec) if by_spec else results.label(row.covariate)

    def label(row: BalanceRow) -> str:
        if by_spec:
            return results.label(row.covariate, row.category)
        return results.spec_name(row.spec)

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
    changes = any(row.difference for row in rows.ok)
    if changes:
        note += (
            " Under a difference in discontinuities, each jump is the change between the periods."
        )
    estimated = "Change" if changes else "Jump"
    if changes and not all(row.difference for row in rows.ok):
        estimated = "Jump or change"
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
    lines = [line(row, [results.label(row.covariate, row.category)], cells) for row in rows]
    change = sentence(results.design(spec).change)
    mean = sentence(mean_name(results))
    columns = mean, change, "Confidence interval", "p-value", "Bandwidth", "Observations"
    note = _paper_note(results, rows.ok) if rows.ok else ""
    return Table("balance_main", "Covariate balance", ("Covariate", *columns), lines, rows, note)


def _paper_note(results: Results, rows: Rows[BalanceRow]) -> str:
    first = rows[0]
    errors = "Standard errors" if first.clusters_left is None else "Clustered standard errors"
    options, adjusted = results.specs[first.spec], "without controls"
    if effects := names(options.get("fixed_effects")):
        adjusted = f"with {listed(map(results.term, effects))} fixed effects but no other controls"
    parts = [
        f"Each covariate takes the place of the outcome in the main specification, {adjusted}.",
        f"{mean_note(results, rows)}. {errors} are in parentheses.",
        effects_note(results, rows, detectable=False),
    ]
    if len(rows) > 1:
        parts.append("The p-values are not adjusted for multiple testing.")
    if subsample := results.subsample(first.spec):
        parts.append(f"The sample is restricted to {subsample}.")
    for joint in results[JointRow].ok.where(spec=first.spec):
        if joint.df > 1:
            parts.append(f"Joint test of all covariates: {p_phrase(joint.p_value)}.")
    return " ".join(parts)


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
    yield _jumps_table(results, "covariate", "balance", "Jumps in the covariates, by specification")
    rows, caption = results[JointRow], "Joint tests that no covariate jumps"
    lines = [line(row, [results.spec_name(row.spec)], wald_cells) for row in rows]
    header = ("Specification", *WALD_COLUMNS)
    note = " ".join(["Wald tests.", *distinct(row.notes for row in rows.ok)])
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
        jumps = "Changes in the jumps of" if results.design(spec).difference else "Jumps in"
        yield Plan("balance", f"{jumps} the covariates", key, [panel])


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
    text = (
        f"No test finds a jump, and the sample lacks {study.label(outcome)} for only "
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
    rows = study.results[BalanceRow].ok.where(kind="covariate")
    if not rows:
        return
    jump = "a change in the jump in" if study.design.difference else "a jump in"
    if len({(row.covariate, row.category) for row in rows}) == 1:
        label = study.label(rows[0].covariate, rows[0].category)
        yield f"We test for {jump} the covariate, {label}."
        return
    jointly = ", and in all of them jointly" if study.results[JointRow].ok else ""
    holm = PAPERS["holm1979"].in_sentence
    yield f"We test for {jump} each covariate, with p-values adjusted as in {holm}{jointly}."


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
        "What was fixed before treatment should not jump. A wide confidence interval around zero "
        "is not balance: see what each test could have detected."
    ),
    reading_of_difference=(
        "Here the test is of the change in each jump between the two periods. For a covariate that "
        "is fixed over time, that can show only a change in which units lie near the cutoff."
    ),
    blocks=_covariate_blocks,
    tables=_covariate_tables,
    study_figures=_covariate_figures,
    checklist=ChecklistLine("Covariate balance", _judge_covariates, figure="balance"),
    null_effects=_covariate_effects,
    methods=_covariate_methods,
)


def _attrition_tables(results: Results) -> Iterator[Table]:
    yield _jumps_table(results, "attrition", "attrition", "Jumps in the share of missing outcomes")


def _judge_attrition(study: Study) -> Finding:
    found, hidden = _attrition_among_those_kept(study), selection_on_outcomes(study)
    if not hidden or found.status in (Status.CAUTION, Status.PROBLEM):
        return found.adding(hidden)
    tested = found.status == Status.CLEAR and study.results[BalanceRow].ok.where(kind="attrition")
    rest = "No test finds a jump among the observations that remain." if tested else ""
    return Finding(Status.UNTESTABLE, hidden).adding(rest)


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
        yield "We test for a jump in the share of missing outcomes."


ATTRITION = Section(
    id="attrition",
    title="Attrition",
    reading="If outcomes go missing more often on one side, those that remain are not comparable.",
    blocks=lambda page: page.table("attrition"),
    tables=_attrition_tables,
    checklist=ChecklistLine("Attrition", _judge_attrition, fallback="rows"),
    methods=_attrition_methods,
)
