"""All that the first screen says. The page, the index and the plain text take it from here."""

from collections.abc import Sequence
from typing import TypedDict

from rdlib.report.findings import assignment, summary
from rdlib.report.findings.boundary import summary_sentences
from rdlib.report.findings.caveats import caveats
from rdlib.report.findings.checklist import Check, digest
from rdlib.report.findings.evidence import Status
from rdlib.report.sections import SECTIONS_AS_TOLD
from rdlib.report.sections.outcomes import adjustment_sentence
from rdlib.report.study import Study

_NOT_ADJUSTED = "Each p-value above is for its outcome alone."


class EffectInWords(TypedDict):
    outcome: str
    label: str
    effect: str
    caveats: list[str]
    lead: str  # empty if it is the headline's
    agreement: str


class Overview(TypedDict):
    """The contents of summary.json."""

    design: str
    effects: list[EffectInWords]  # the headline first
    basis: str  # of the headline
    scope: str
    digest: str
    flagged: bool
    checks: list[dict[str, str]]


def overview(study: Study, checks: Sequence[Check]) -> Overview:
    effects, scope = _effects(study), assignment.scope_sentence(study)
    if study.design.boundary:
        scope = f"{summary_sentences(study)} {scope}"
    if len(effects) > 1:
        scope = f"{scope} {_NOT_ADJUSTED} {adjustment_sentence(study)}".strip()
    return {
        "design": assignment.design_sentence(study),
        "effects": effects,
        "basis": summary.basis(study, study.main) if study.results.leads else "",
        "scope": scope,
        "digest": digest(checks),
        "flagged": any(check.status in (Status.CAUTION, Status.PROBLEM) for check in checks),
        "checks": [{"title": check.title, "status": check.status.value} for check in checks],
    }


def _effects(study: Study) -> list[EffectInWords]:
    """What all outcomes share is said once, at the headline."""
    outcomes = sorted(study.results.estimates, key=lambda outcome: outcome != study.main.outcome)
    headline, *others = (_effect(study, outcome) for outcome in outcomes)
    shared = [text for text in headline["caveats"] if all(text in one["caveats"] for one in others)]
    for other in others:
        other["caveats"] = [text for text in other["caveats"] if text not in shared]
        if other["lead"] == headline["lead"]:
            other["lead"] = ""
    if others:
        headline["caveats"] = [
            f"All outcomes: {text}" if text in shared else text for text in headline["caveats"]
        ]
    return [headline, *others]


def _effect(study: Study, outcome: str) -> EffectInWords:
    estimated = outcome in study.results.leads
    return {
        "outcome": outcome,
        "label": study.label(outcome),
        "effect": summary.effect_sentences(study, outcome),
        "caveats": caveats(study, outcome),
        "lead": summary.lead_sentence(study, outcome) if estimated else "",
        "agreement": summary.agreement(study, outcome) if estimated else "",
    }


def top_warnings(study: Study) -> list[str]:
    """What else a reader of the summary alone must know."""
    warnings = (warning for section in SECTIONS_AS_TOLD for warning in section.warnings(study))
    # Ingest's guess at the first stage gives way to the estimate of it.
    return [warning for warning in warnings if warning not in study.results.facts["forecasts"]]
