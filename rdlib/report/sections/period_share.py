"""Whether the density's jump changes between the periods of a difference in discontinuities."""

from collections.abc import Iterator
from math import expm1, log

from rdlib.report.figures.rd_plans import period_share_plans
from rdlib.report.findings.evidence import Finding, on_judged_spec
from rdlib.report.findings.no_jump import NullEffect, judge_no_jump
from rdlib.report.findings.terms import changes, designs_of, in_one_period
from rdlib.report.formats import Digits, both_sides, p_value, percent, sentence
from rdlib.report.page.blocks import Block, Page
from rdlib.report.results import Results
from rdlib.report.section import ChecklistLine, Section
from rdlib.report.study import Study
from rdlib.report.tables.effects import effects_note
from rdlib.report.tables.model import Table, line


class ShareRow(NullEffect):
    """The jump in the share of period 1. Over its variance, it is the jump in the log odds."""

    table = "period_share"

    def claim(self, study: Study) -> str:
        return "the density"

    @property
    def blind_above(self) -> float:
        return log(2) * self.sd**2  # a doubling of the density

    @property
    def change(self) -> str:
        return super().change if self.derivative else "change in the jump"

    def size_in_words(self, size: float) -> str:
        return f"about {percent(expm1(min(size / self.sd**2, 50)), 2)}"


def _blocks(page: Page) -> list[Block]:
    return [*page.figures("period_share"), *page.table("period_share")]


def _tables(results: Results) -> Iterator[Table]:
    def cells(row: ShareRow) -> list[str]:
        digits = Digits.for_error(row.std_error)
        return [
            f"{digits(row.estimate)} ({digits(row.std_error)})",
            results.inference(row).text(digits),
            p_value(row.p_value),
            both_sides(row.h_left, row.h_right),
            f"{row.rows_used:,}",
        ]

    rows = results[ShareRow]
    header = "Specification", "Estimate", "Confidence interval", "p", "Bandwidth", "Observations"
    lines = [line(row, [results.spec_name(row.spec)], cells) for row in rows]
    note = f"Standard errors in parentheses. {effects_note(results, rows.ok, detectable=False)}"
    designs = map(in_one_period, designs_of(results, rows))
    caption = sentence(changes(designs, "the share of observations from period 1"))
    yield Table("period_share", caption, header, lines, rows, note if rows.ok else "")


def _judge(study: Study) -> Finding | None:
    if study.design.difference is None:
        return None
    rows = study.results[ShareRow]
    return on_judged_spec(study, lambda spec: judge_no_jump(study, rows.where(spec=spec)))


def _methods(study: Study) -> Iterator[str]:
    if study.results[ShareRow].ok:
        what = "kink" if study.design.kink else "jump"
        yield (
            f"We test whether the {what} in the density of the running variable changes between "
            f"the periods, by the {what} in the share of observations that each period has."
        )


PERIOD_SHARE = Section(
    id="density-change",
    title="Change in the density",
    reading=(
        "Sorting that is the same in both periods cancels out. If the new rule changes it, one "
        "period's share of the observations shows it at the cutoff."
    ),
    blocks=_blocks,
    tables=_tables,
    study_figures=period_share_plans,
    checklist=ChecklistLine("Density", _judge, figure="period_share"),
    methods=_methods,
)
