"""Jumps where there should be none: at false cutoffs, and in the falsification samples."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from rdlib.errors import RDError
from rdlib.methods.bibliography import cite
from rdlib.report.axis import Axis
from rdlib.report.design import Design
from rdlib.report.figures import lazy, marks
from rdlib.report.figures.forest import MOST_LINES, Entry, forest_key, forest_panel
from rdlib.report.figures.plan import Panel, Plan
from rdlib.report.figures.public import design_shown_by, drawn, given_estimate, given_rows
from rdlib.report.figures.style import BLUE, ORANGE
from rdlib.report.findings.evidence import (
    Evidence,
    Finding,
    Status,
    counts,
    on_judged_spec,
    too_little_power,
)
from rdlib.report.findings.no_jump import NullEffect, judge_no_jump
from rdlib.report.findings.terms import changes, designs_of
from rdlib.report.formats import listed, number, sentence
from rdlib.report.page.blocks import Block, Page, notes
from rdlib.report.records import Rows, distinct
from rdlib.report.results import Results
from rdlib.report.rows import Effect, EstimateRow, OutcomeEffect
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import effects_table, sample_note
from rdlib.report.tables.model import Table

_MARKS = {
    "sweep": {**marks.HOLLOW, "ms": 3},
    "median": {**marks.DOT, "marker": "s"},
    "scan": {**marks.DOT, "marker": "^"},
    "chosen": {**marks.DOT, "marker": "v"},
}
_SAME_TEST = ("outcome", "kind", "cutoff", "estimate", "std_error", "conf_low", "conf_high", "mde")


class PlaceboRow(NullEffect, OutcomeEffect):
    table = "placebo"
    kind: str  # "sample", or a key of _MARKS with its side, as in "median_left"
    sample: str
    cutoff: float | None  # None if the test failed before it had a place

    def claim(self, study: Study) -> str:
        label = study.label(self.outcome)
        if self.kind == "sample":
            return f"{label} in the sample {self.sample}"
        if self.kind.startswith("chosen"):
            return f"{label} at {_place(study.results, self)}"
        beside_chosen = study.settings["placebo"]["cutoffs"]
        return f"{label} at the other placebo cutoffs" if beside_chosen else label

    def evidence(self, study: Study) -> Evidence:
        subject = self.claim(study)
        if not self.kind.startswith(("sample", "chosen")):
            subject = f"{study.label(self.outcome)} near {_place(study.results, self)}"
        return replace(super().evidence(study), subject=subject, outcome=self.outcome)

    def size_in_words(self, size: float) -> str:
        relative = super().size_in_words(size)
        return relative if size == self.blind_above else f"{number(size, 2)} ({relative})"


def _of_kind(rows: Rows[PlaceboRow], kind: str) -> Rows[PlaceboRow]:
    return rows.such_that(lambda row: row.kind.startswith(kind))


def _false_cutoffs(rows: Rows[PlaceboRow]) -> Rows[PlaceboRow]:
    return rows.such_that(lambda row: row.kind != "sample")


def _place(results: Results, row: PlaceboRow) -> str:
    places = [one.cutoff for one in results[PlaceboRow] if one.cutoff is not None]
    return results.axis.place(row.cutoff, (max(places) - min(places)) / 3 if places else 0)


def _cutoff_blocks(page: Page) -> list[Block]:
    results = page.study.results
    failed = _of_kind(results[PlaceboRow], "chosen").where(status="failed")
    return [
        *page.by_outcome("placebo"),
        *page.table("placebo_chosen"),
        *notes(distinct(f"Failed at {_place(results, row)}: {row.message}" for row in failed)),
        *page.table("placebo"),
        *page.table("placebo_scan", folded=True),
        *page.table("placebo_sweep", folded=True),
    ]


def _cutoff_tables(results: Results) -> Iterator[Table]:
    def label(row: PlaceboRow) -> str:
        return f"{'Left' if row.kind.endswith('left') else 'Right'}: {_place(results, row)}"

    for stem, caption, kind in (
        ("placebo_chosen", "{} at placebo cutoffs", "chosen"),
        ("placebo", "{} at the median of each side", "median"),
        ("placebo_sweep", "{} at other placebo cutoffs", "sweep"),
        ("placebo_scan", "{} at each side's likeliest place (allowing for the search)", "scan"),
    ):
        if rows := _of_kind(results[PlaceboRow], kind):
            yield _table(results, stem, caption, rows, "Placebo cutoff", label)


def _table(
    results: Results,
    stem: str,
    caption: str,
    rows: Rows[PlaceboRow],
    header: str,
    label: Callable[[PlaceboRow], str],
) -> Table:
    """The `caption` has a place for what is estimated. Specs with the same tests appear once."""
    groups = _specs_with_the_same_tests(rows)
    shown = rows.such_that(lambda row: row.spec in (group[0] for group in groups))
    table = effects_table(
        results,
        stem,
        caption.format(sentence(_estimated(results, rows))),
        shown,
        header,
        label,
        by_spec=len(groups) > 1 or len(groups[0]) < len(results.specs),
        reduced=True,
        for_paper=stem == "placebo_chosen",
    )
    said = []
    if at_false_cutoffs := rows[0].kind != "sample":
        said.append(
            "Each test applies the specification afresh to the observations on its side of the "
            "real cutoff."
        )
    if results.facts["treatments"]:
        said.append("Estimates are reduced forms: they are not divided by a first stage.")
    if same := [listed(map(results.spec_name, own), len(own)) for own in groups if len(own) > 1]:
        said.append(f"Specifications that give the same tests are shown once: {'; '.join(same)}.")
    said += sample_note(results, shown, study_subset=at_false_cutoffs)
    return replace(table, data=rows, note=" ".join([*said, table.note]).strip())


def _specs_with_the_same_tests(rows: Rows[PlaceboRow]) -> list[list[str]]:
    """Such as a fuzzy spec and its reduced form."""
    groups: dict[object, list[str]] = {}
    for spec, own in rows.by("spec").items():
        tests = tuple(tuple(getattr(row, name) for name in _SAME_TEST) for row in own)
        groups.setdefault(tests if own.ok else spec, []).append(spec)
    return list(groups.values())


def _estimated(results: Results, rows: Rows[PlaceboRow]) -> str:
    text = changes(designs_of(results, rows))
    return f"reduced-form {text}" if results.facts["treatments"] else text


def _cutoff_figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    rows = results[PlaceboRow].where(outcome=lead.outcome)
    real = {row.spec: row for row in results.estimates[lead.outcome].ok}
    panels = [
        _panel(
            _false_cutoffs(own),
            real.get(spec),
            results.design(spec),
            results.axis,
            results.spec_name(spec),
        )
        for spec, own in rows.by("spec").items()
    ]
    key = (
        "Squares are the medians of the two sides and circles other quantiles, with their "
        "confidence intervals. The diamond is the "
        f"{'reduced form' if results.is_fuzzy(lead) else 'estimate'} at the real cutoff."
    )
    if _of_kind(rows.ok, "scan"):
        key += (
            " Triangles are each side's likeliest place, with intervals that allow for the search."
        )
    if _of_kind(rows.ok, "chosen"):
        key += " Triangles that point down are the cutoffs that the study names."
    caption = f"{results.label(lead.outcome)} at placebo cutoffs"
    yield Plan("placebo", caption, key, panels, share_y=results.has_one_design(lead.outcome))


def _panel(
    rows: Rows[PlaceboRow], real: Effect | None, design: Design, axis: Axis, title: str = ""
) -> Panel:
    """Jumps at false cutoffs, and the `real` one at the axis's cutoff."""
    found = rows.ok

    def draw(ax: "lazy.Axes") -> None:
        if not found:
            marks.instead(ax, marks.why_empty(rows))
            return
        marks.zero_line(ax)
        marks.cutoff_line(ax, axis.cutoff)
        marks.whiskers(ax, found.numbers("cutoff"), found, color=BLUE, lw=0.8)
        for kind, style in _MARKS.items():
            points = _of_kind(found, kind)
            ax.plot(points.numbers("cutoff"), points.numbers("estimate"), **style)
        shown = []
        if real and axis.cutoff is not None:
            shown = [real.reduced_form if design.fuzzy else real.estimate]
            ax.plot([axis.cutoff], shown, **marks.CHOSEN)
            if not design.fuzzy:
                marks.whiskers(ax, [axis.cutoff], Rows([real]), color=ORANGE, lw=1.4)
                shown += real.inference().finite_ends
        ax.set_ylim(marks.interval_view(found, *shown))

    return Panel(draw, "Cutoff tried", sentence(design.change), title, axis.dated)


def _judge_cutoffs(study: Study) -> Finding:
    def judge(spec: str) -> Finding:
        rows = _false_cutoffs(study.results[PlaceboRow]).where(spec=spec)
        finding = judge_no_jump(study, rows)
        for side in ("left", "right"):
            made = [row for row in rows.ok if row.kind.endswith(side)]
            if finding.status != Status.CLEAR or any(map(counts, made)):
                continue
            if made:
                reason = f"the tests {side} of the cutoff have too few observations or clusters"
                return too_little_power(reason).adding(finding.text)
            reason = f"No test {side} of the cutoff could be made."
            return Finding(Status.UNTESTABLE, reason).adding(finding.text)
        return finding

    return on_judged_spec(study, judge)


def _cutoff_methods(study: Study) -> Iterator[str]:
    rows = study.results[PlaceboRow].ok
    if tests := _false_cutoffs(rows):
        what = _estimated(study.results, tests)
        yield f"We estimate {what} at placebo cutoffs within each side ({cite('imbens2008')})."
    if scans := _of_kind(rows, "scan"):
        change = study.results.design(scans[0].spec).change
        yield (
            f"We also test each side where a {change} looks most likely, with a Bonferroni "
            "correction for the search."
        )


def plot_placebo(
    table: "lazy.DataFrame",
    estimate: "lazy.Estimate | None" = None,
    *,
    cutoff: float = 0,
    dated: bool = False,
) -> "lazy.Figure":
    """The jumps at false cutoffs, beside the real one.

    Args:
        table: the result of `placebo_cutoffs`.
        estimate: a result of `estimate`, to draw at the real cutoff.
        cutoff: the real cutoff.
        dated: whether to show the places as dates. The table and `cutoff` then hold days
            since 1970.

    Returns:
        A matplotlib figure. A fuzzy `estimate` is shown by its reduced form.

    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 1000)
    >>> frame = pd.DataFrame({"x": x, "y": x + (x >= 0) + rng.normal(size=1000)})
    >>> design = {"outcome": "y", "running": "x", "cutoff": 0}
    >>> table = rdlib.placebo_cutoffs(frame, **design)
    >>> rdlib.plot_placebo(table, rdlib.estimate(frame, **design)).axes[0].get_xlabel()
    'Cutoff tried'
    """
    rows = _false_cutoffs(given_rows(PlaceboRow, table, "placebo_cutoffs", "kind", "cutoff"))
    # The real cutoff lies between the two sides' false ones. If not, it was left at its default.
    between = all(
        (row.cutoff < cutoff) == row.kind.endswith("left")
        for row in rows.ok
        if row.cutoff is not None
    )
    if estimate and not between:
        raise RDError(f'The table\'s real cutoff cannot be {cutoff}. Give it as "cutoff".')
    real = given_estimate(estimate) if estimate else None
    fuzzy = real is not None and design_shown_by(Rows([real])).fuzzy
    design = replace(design_shown_by(rows), fuzzy=fuzzy)
    return drawn(_panel(rows, real, design, Axis("", cutoff if between else None, in_days=dated)))


def _median_effects(study: Study, spec: str) -> Iterator[tuple[str, Rows[NullEffect]]]:
    own = study.results[PlaceboRow].where(spec=spec)
    yield "a placebo cutoff on each side", own.such_that(lambda row: "median" in row.kind)


PLACEBO = Section(
    id="placebo",
    title="Placebo cutoffs",
    reading_of_difference=(
        "Each estimate here is the change between the two periods, so what both share is no "
        "problem."
    ),
    reading=(
        "A false cutoff should show no effect. Each test uses one side's observations and "
        "its own bandwidth. Among so many intervals a few will miss zero by chance, and "
        "conventional ones more often."
    ),
    blocks=_cutoff_blocks,
    tables=_cutoff_tables,
    outcome_figures=_cutoff_figures,
    checklist=ChecklistLine("Placebo cutoffs", _judge_cutoffs, figure="placebo"),
    null_effects=_median_effects,
    methods=_cutoff_methods,
)


def _samples(results: Results) -> Rows[PlaceboRow]:
    return results[PlaceboRow].where(kind="sample")


def _sample_blocks(page: Page) -> list[Block]:
    samples = page.study.settings["placebo_samples"]
    return [
        *page.by_outcome("falsification"),
        *page.table("falsification"),
        *notes(
            f"The sample {name} holds the observations with: {rule}"
            for name, rule in samples.items()
        ),
    ]


def _sample_tables(results: Results) -> Iterator[Table]:
    if rows := _samples(results):
        caption = "{} in the falsification samples"
        yield _table(results, "falsification", caption, rows, "Sample", lambda row: row.sample)


def _sample_figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    if samples := _samples(results).where(outcome=lead.outcome, spec=lead.spec):
        label = results.label(lead.outcome)
        # These jumps are sharp, so a fuzzy estimate is not on their scale.
        entries = [] if results.is_fuzzy(lead) else [Entry("The study's sample", lead, leads=True)]
        entries += [Entry(row.sample, row) for row in samples]
        key = forest_key(results, entries, f"Specification: {results.spec_name(lead.spec)}.")
        change = results.design(lead.spec).change_in(results.term(lead.outcome))
        panel = forest_panel(entries[:MOST_LINES], sentence(change))
        yield Plan("falsification", f"{label} in the falsification samples", key, [panel])


def _judge_samples(study: Study) -> Finding | None:
    if not study.settings["placebo_samples"]:
        return None
    rows = _samples(study.results)
    return on_judged_spec(study, lambda spec: judge_no_jump(study, rows.where(spec=spec)))


def _sample_methods(study: Study) -> Iterator[str]:
    if _samples(study.results).ok:
        what = "estimate the reduced form" if study.design.fuzzy else "repeat the analysis"
        yield f"We {what} on observations that the treatment did not reach."


FALSIFICATION = Section(
    id="falsification",
    title="Falsification samples",
    reading_of_difference="Each estimate here is the change between the two periods.",
    reading="Where the programme did not reach, the real cutoff should show no effect.",
    blocks=_sample_blocks,
    tables=_sample_tables,
    outcome_figures=_sample_figures,
    checklist=ChecklistLine("Falsification samples", _judge_samples, figure="falsification"),
    methods=_sample_methods,
)
