"""The design in words: who is treated, what an estimate is the effect of, and for whom."""

from rdlib.report.findings.boundary import assigned_side
from rdlib.report.findings.randomization import window_scope
from rdlib.report.formats import listed, number
from rdlib.report.rows import EstimateRow
from rdlib.report.study import Study

_RELATIONS = {
    ">=": ("at or above", "on or after"),
    ">": ("above", "after"),
    "<=": ("at or below", "on or before"),
    "<": ("below", "before"),
}


def treated_side(study: Study) -> str:
    """As in: the running variable, age, is at or above 50."""
    if boundary := study.results.boundary:
        return assigned_side(study, boundary)
    axis = study.results.axis
    for_numbers, for_dates = _RELATIONS[axis.treated_when]
    relation = for_dates if axis.in_days else for_numbers
    # A label can be plural, or lack its article.
    running = study.label(study.results.running)
    return f"the running variable, {running}, is {relation} {_cutoff(study)}"


def _cutoff(study: Study) -> str:
    axis, cutoff = study.results.axis, study.settings["cutoff"]
    if not axis.pooled:
        return axis.place(axis.cutoff)
    if isinstance(cutoff, list):
        places = (one if isinstance(one, str) else number(one, 12) for one in sorted(cutoff))
        return f"the nearest of the cutoffs {listed(places)}"
    return f"the unit's own cutoff ({study.label(cutoff)})"


def _kink(study: Study) -> str:
    treatment, design = study.treatment_column, study.design
    slope = "the slope" if design.derivative == 1 else design.slope
    what = f"{slope} of {study.label(treatment) if treatment else 'the policy'}"
    if design.boundary:
        return f"{what} changes where {treated_side(study)}"
    running = study.label(study.results.running)
    return f"{what} with respect to the running variable, {running}, changes at {_cutoff(study)}"


def rule(study: Study) -> str:
    """What the cutoff does, as in: units are treated if the running variable, age, is below 50."""
    treatment, where = study.treatment_column, treated_side(study)
    column = study.design.difference
    when = f" in {study.results.period(column, 1)}" if column else ""
    if study.design.kink:
        # Readers take a change in slope for right minus left.
        reverse = study.results.axis.treated_side == "left"
        return _kink(study) + when + (" (changes are left minus right)" if reverse else "")
    if treatment is None:
        return f"units are treated{when} if {where}"
    if study.results.is_dose(treatment):
        return f"the level of {study.label(treatment)} shifts{when} where {where}"
    return f"the probability of treatment ({study.label(treatment)}) shifts{when} where {where}"


def design_sentence(study: Study) -> str:
    text = f"A {study.design.name}: {rule(study)}."
    if study.design.boundary:
        text += " The main estimate pools the whole boundary, by each unit's distance from it."
    return f"{text} {difference_sentence(study)}".strip()


def difference_sentence(study: Study) -> str:
    if (column := study.design.difference) is None:
        return ""
    what = "kink" if study.design.kink else "jump"
    zero = study.results.period(column, 0)
    return f"The {what} in {zero}, the period of comparison, is subtracted from that in period 1."


def added_assumption(study: Study) -> str:
    """What a difference in discontinuities assumes beyond an ordinary design."""
    if study.design.difference is None:
        return ""
    what = "kink" if study.design.kink else "jump"
    text = (
        "The design assumes that whatever else changes at the cutoff would have caused the same "
        f"{what} in both periods. The effect is that of the treatment in the presence of those "
        "other rules, and holds without them only if the two do not interact."
    )
    if study.design.fuzzy:
        text += (
            " If the cutoff shifts the treatment in both periods, the treatment must also have the "
            "same effect in both."
        )
    return text


def target(study: Study, row: EstimateRow) -> str:
    """What the row estimates, to follow "the"."""
    results = study.results
    outcome, design = study.label(row.outcome), results.design(row.spec)
    if study.design.difference and not design.difference:
        scale = " per unit of treatment" if design.fuzzy else ""
        return f"{design.change} in {outcome}{scale} (not a difference between periods)"
    if design.fuzzy:
        unit = "one more unit of " if design.kink or results.has_dose(row) else ""
        return f"effect of {unit}{study.treatment(row)} on {outcome}"
    if design.kink:
        changed = "the slope" if design.derivative == 1 else f"derivative {design.derivative}"
        shift = "difference in the change" if design.difference else "change"
        return f"{shift} in {changed} of {outcome}"
    if results.is_reduced_form(row):
        return f"reduced-form effect on {outcome}"
    return f"effect on {outcome}"


def scope_sentence(study: Study) -> str:
    """To whom the headline applies, and on what further assumption."""
    return f"{added_assumption(study)} {_scope(study)}".strip()


def _scope(study: Study) -> str:
    results, main = study.results, study.main
    if study.design.in_window:
        return window_scope(study, main)
    text = "The effect is local to the cutoff"
    if study.design.boundary:
        text = "The effect is local to the boundary"
    elif results.axis.pooled:
        text = "The effect is an average over the cutoffs, local to them"
    if results.is_reduced_form(main) and study.treatment_column:
        return (
            f"{text}. It is that of the rule, not of {study.label(study.treatment_column)} "
            "itself, and need not hold for other units."
        )
    if results.has_dose(main):
        text += f" and to the units whose {study.treatment(main)} the rule changes"
    elif results.is_fuzzy(main):
        cause = "rule" if study.design.boundary else "cutoff"
        text += f" and to compliers, the units whose treatment the {cause} changes"
    return f"{text}. It need not hold for other units."
