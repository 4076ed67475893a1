"""A boundary design in words: its rule, its distance, and the effect along it."""

from collections.abc import Iterator

from rdlib.methods.bibliography import cite
from rdlib.methods.boundary.limits import THIN
from rdlib.report.figures.boundary import PointRow
from rdlib.report.formats import Digits, counted, listed, number, p_phrase, percent
from rdlib.report.inference import Inference
from rdlib.report.records import Rows
from rdlib.report.results import Results
from rdlib.report.rows import BoundaryFacts, OutcomeEffect
from rdlib.report.study import Study


class EffectAtPoint(PointRow):
    table = "boundary_effects"
    outcome: str


class AverageRow(OutcomeEffect):
    table = "boundary_averages"
    n_points: int
    constancy_p_value: float | None
    p_student: float
    conf_low_student: float
    conf_high_student: float

    def inference(self, weak_below: float = 0.0) -> Inference:
        """That which allows for a small sample. An average has no Anderson–Rubin set."""
        interval = self.conf_low_student, self.conf_high_student
        return Inference(self.level, (interval,), self.p_student)


def assigned_side(study: Study, boundary: BoundaryFacts) -> str:
    """As in: maths is at or above 60 and income is below 500."""
    names = list(map(study.label, boundary["running"]))
    if (rule := boundary["rule"]) is None:
        line = "geographic border" if boundary["degrees"] else "boundary"
        return f"{listed(names)} fall on the assigned side of a {line}"
    one, other = (
        f"{name} is {'at or ' if inclusive else ''}{'above' if above else 'below'} "
        f"{number(threshold, 12)}"
        for name, inclusive, above, threshold in zip(
            names, rule["inclusive"], rule["above"], boundary["thresholds"], strict=True
        )
    )
    return f"{one} and {other}" if rule["both"] else f"{one}, or {other}"


def distance_sentences(study: Study) -> Iterator[str]:
    """For the methods text."""
    if (boundary := study.results.boundary) is None:
        return
    first, second = map(study.label, boundary["running"])
    unit = f"in the units of {first} and {second}"
    if boundary["degrees"]:
        unit = "in kilometres on an azimuthal equidistant projection"
    yield (
        f"For the pooled estimates and their checks, the running variable is the shortest distance "
        f"to the boundary, {unit}. It is positive on the assigned side, so the cutoff is zero."
    )
    if boundary["from_points"]:
        yield "The boundary is taken to run straight between the points at which we evaluate it."
    if boundary["segments"]:
        yield (
            f"We divide the boundary into {counted(boundary['segments'], 'segment')}, and match "
            "each observation to the nearest."
        )


def point_sentences(study: Study) -> Iterator[str]:
    """For the methods text."""
    results = study.results
    if (boundary := results.boundary) is None or not (rows := results[EffectAtPoint]).ok:
        return
    row, options = rows.ok[0], study.specs[rows[0].spec]
    where = counted(len(rows.by("point")), "point")
    if boundary["spaced"]:
        where += ", evenly spaced along the part of the boundary with observations on both sides"
    else:
        where += " on the boundary"
    bandwidth = "a given bandwidth"
    if study.settings["point_bandwidth"] is None:
        bandwidth = "a bandwidth that minimises the mean squared error at each point"
    yield (
        f"We also estimate the effect at {where}, by local linear regression in both coordinates "
        f"({cite('cattaneo2025')}), with a product of triangular kernels and {bandwidth}."
    )
    if controls := options.get("adjust_for"):
        yield f"These regressions control for {listed(map(study.label, controls))}."
    cluster = results.store.facts(EffectAtPoint.table)["cluster"]
    errors = f"clustered by {study.label(cluster)}" if cluster else "robust to heteroskedasticity"
    yield (
        f"Their {percent(row.level)} confidence intervals and uniform band are robust "
        f"bias-corrected, with standard errors {errors}. The average gives each point equal "
        "weight, and the test of a constant effect uses the largest standardised gap from it. "
        "The band, the average's interval and that test correct the errors for leverage, and use "
        f"Student's t with degrees of freedom that reflect it ({cite('bell2002')})."
    )
    yield from ignored_sentence(study)


def ignored_sentence(study: Study) -> Iterator[str]:
    if ignored := study.results.store.facts(EffectAtPoint.table)["ignored"]:
        spec = study.the_spec(study.results[EffectAtPoint][0].spec)
        yield f"The estimates at the points do not use the {listed(ignored)} of {spec}."


def digits_at_points(rows: Rows[PointRow]) -> Digits:
    errors = sorted(row.std_error for row in rows.ok)
    return Digits.for_error(errors[len(errors) // 2] if errors else None)


def summary_sentences(study: Study) -> str:
    """What the first screen says of the points."""
    return " ".join([along_sentences(study, study.main.outcome), *ignored_sentence(study)])


def along_sentences(study: Study, outcome: str) -> str:
    """The average over the points, and whether the effect varies among them."""
    results, label = study.results, study.label(outcome)
    points = results[EffectAtPoint].where(outcome=outcome)
    average = results[AverageRow].where(outcome=outcome)[0]
    if average.status != "ok":
        return f"The effect on {label} has no average over the boundary's points. {average.message}"
    if weak := points.ok.such_that(results.is_weak):
        return (
            f"For {label}, the first stage is weak at {len(weak)} of {len(points.ok)} points on "
            "the boundary, so neither their average nor the test of a constant effect is reliable."
        )
    digits, shown = digits_at_points(points), average.inference()
    over = counted(len(points), "point")
    if len(points.ok) < len(points):
        over = f"the {len(points.ok)} of {len(points)} points that have an estimate"
    text = (
        f"Averaged over {over} on the boundary, the effect on {label} is "
        f"{digits(average.estimate)}, with a {shown.name} from {digits(shown.low)} to "
        f"{digits(shown.high)}, centred on the bias-corrected {digits(average.estimate_bc)}. "
        f"{_variation(results, average, points.ok, digits)}"
    ).strip()
    if thin := sum(row.is_thin for row in points.ok):
        text += (
            f" At {thin} of the points {THIN}, so the confidence intervals there may be too short: "
            "rely on the uniform band. The average's interval allows for this."
        )
    return text


def _variation(
    results: Results, average: AverageRow, points: Rows[EffectAtPoint], digits: Digits
) -> str:
    if (p := average.constancy_p_value) is None:
        return ""
    low, *_, high = points.ordered("estimate")
    span = (
        f"The estimates run from {digits(low.estimate)} at point {low.point} to "
        f"{digits(high.estimate)} at point {high.point}"
    )
    if p < 1 - results.level:
        return f"{span}, and a constant effect is rejected ({p_phrase(p)})."
    return f"{span}; a constant effect is not rejected ({p_phrase(p)})."
