"""Draw the figures that the sections plan, and list them with their captions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from rdlib.io.atomic import write_text
from rdlib.methods.plotting.options import Look
from rdlib.report.contents import CONTENTS, rank_in, write_json
from rdlib.report.figures.canvas import columns_for, compose
from rdlib.report.figures.captions import latex_figure
from rdlib.report.figures.plan import Plan
from rdlib.report.figures.saving import save, write_small_font
from rdlib.report.results import Results
from rdlib.report.sections import FIGURES_LISTED_FIRST, SECTIONS

_PANELS_A_PAGE = 9


def write_figures(
    results: Results, folder: Path, look: Look, run: Callable[[list[Callable[[], None]]], None]
) -> None:
    """`run` is given a task for each figure, the longest first."""
    folder.mkdir()
    plans, contents = {}, []
    for outcome, plan in _plans(results):
        about = "" if outcome is None else results.stems[outcome]
        stem = "-".join(filter(None, (plan.kind, about, plan.suffix)))
        plans[stem] = plan
        write_text(folder / f"{stem}.tex", latex_figure(plan, stem))
        contents.append(
            {
                "stem": stem,
                "caption": plan.caption,
                "key": plan.key,
                "kind": plan.kind,
                "outcome": outcome,
                "panels": [panel.title for panel in plan.panels],
                "columns": columns_for(len(plan.panels)),
            }
        )
    write_json(folder / CONTENTS, contents)

    def draw(stem: str) -> None:
        plan = plans[stem]
        own_look = look if plan.takes_size else Look(font=look.font)
        save(compose(plan.panels, plan.share_y, own_look), folder, stem, font)

    write_small_font(font := folder / "small.ttf")
    run([partial(draw, stem) for stem in sorted(plans, key=lambda stem: -len(plans[stem].panels))])
    font.unlink()


def _plans(results: Results) -> Iterator[tuple[str | None, Plan]]:
    """Each outcome's figures, then those of the study as a whole."""
    for outcome, lead in results.leads.items():
        plans = [plan for section in SECTIONS for plan in section.outcome_figures(results, lead)]
        yield from ((outcome, page) for page in _pages(plans))
    plans = [plan for section in SECTIONS for plan in section.study_figures(results)]
    yield from ((None, page) for page in _pages(plans))


def _pages(plans: Iterable[Plan]) -> Iterator[Plan]:
    """The plans in the order of their listing. One with many panels becomes several."""
    for plan in sorted(plans, key=lambda plan: rank_in(FIGURES_LISTED_FIRST, plan.kind)):
        for page, start in enumerate(range(0, len(plan.panels), _PANELS_A_PAGE), start=1):
            part = replace(plan, panels=plan.panels[start : start + _PANELS_A_PAGE])
            if page > 1:
                part = replace(part, suffix=str(page), caption=f"{plan.caption}, continued")
            yield part
