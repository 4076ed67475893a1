"""Jumps where there should be none: at false cutoffs, and in the falsification samples."""

from collections.abc import Iterator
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
from rdlib.report.formats import number, sentence
from rdlib.report.page.blocks import Block, Page, notes
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import Effect, EstimateRow, OutcomeEffect
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import effects_table
from rdlib.report.tables.model import Table

_MARKS = {
    "sweep": {**marks.HOLLOW, "ms": 3},
    "median": {**marks.DOT, "marker": "s"},
    "scan": {**marks.DOT, "marker": "^"},
    "chosen": {**marks.DOT, "marker": "v"},
}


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
    return [
        *page.by_outcome("placebo"),
        *page.table("placebo_chosen"),
        *page.table("placebo"),
        *page.table("placebo_scan", folded=True),
        *page.table("placebo_sweep", folded=True),
    ]


def _cutoff_tables(results: Results) -> Iterator[Table]:
    def label(row: PlaceboRow) -> str:
        return f"{'Left' if row.kind.endswith('left') else 'Right'}: {_place(results, row)}"

    for stem, caption, kind in (
        ("placebo_chosen", "Jumps at placebo cutoffs", "chosen"),
        ("placebo", "Jumps at the median of each side", "median"),
        ("placebo_sweep", "Jumps at other placebo cutoffs", "sweep"),
        ("placebo_scan", "The likeliest jump on each side (allowing for the search)", "scan"),
    ):
        rows = _of_kind(results[PlaceboRow], kind)
        if rows.ok and all(row.difference for row in rows.ok):
            caption = caption.replace("Jumps", "Changes in the jump")
        yield effects_table(results, stem, caption, rows, "Placebo cutoff", label)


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
            " Triangles are each side's likeliest jump, with intervals that allow for the search."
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

    ylabel = sentence(design.change) if found else "Jump"
    return Panel(draw, "Cutoff tried", ylabel, title, axis.dated)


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
    if _false_cutoffs(rows):
        jumps = "changes in the jump" if study.design.difference else "jumps"
        yield f"We estimate {jumps} at placebo cutoffs within each side ({cite('imbens2008')})."
    if _of_kind(rows, "scan"):
        yield (
            "We also test each side where a jump looks most likely, with a Bonferroni correction "
            "for the search."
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
        "Each estimate here is the change in a jump between the two periods, so a jump that both "
        "share is no problem."
    ),
    reading=(
        "Nothing should jump where nothing changes. Each test uses one side's observations and "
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
    rows, caption = _samples(results), "Jumps in the falsification samples"
    yield effects_table(results, "falsification", caption, rows, "Sample", lambda row: row.sample)


def _sample_figures(results: Results, lead: EstimateRow) -> Iterator[Plan]:
    if samples := _samples(results).where(outcome=lead.outcome, spec=lead.spec):
        label = results.label(lead.outcome)
        # These jumps are sharp, so a fuzzy estimate is not on their scale.
        entries = [] if results.is_fuzzy(lead) else [Entry("The study's sample", lead, leads=True)]
        entries += [Entry(row.sample, row) for row in samples]
        key = forest_key(results, entries, f"Specification: {results.spec_name(lead.spec)}.")
        change = sentence(results.design(lead.spec).change) if lead.difference else "Jump"
        panel = forest_panel(entries[:MOST_LINES], f"{change} in {results.term(lead.outcome)}")
        yield Plan("falsification", f"{label} in the falsification samples", key, [panel])


def _judge_samples(study: Study) -> Finding | None:
    if not study.settings["placebo_samples"]:
        return None
    rows = _samples(study.results)
    return on_judged_spec(study, lambda spec: judge_no_jump(study, rows.where(spec=spec)))


def _sample_methods(study: Study) -> Iterator[str]:
    if _samples(study.results).ok:
        yield "We repeat the analysis on observations that the treatment did not reach."


FALSIFICATION = Section(
    id="falsification",
    title="Falsification samples",
    reading_of_difference="Each estimate here is the change in a jump between the two periods.",
    reading="Where the programme did not reach, the real cutoff should show no jump.",
    blocks=_sample_blocks,
    tables=_sample_tables,
    outcome_figures=_sample_figures,
    checklist=ChecklistLine("Falsification samples", _judge_samples, figure="falsification"),
    methods=_sample_methods,
)
