"""The checklist. docs/report.md states each rule; keep the two in step."""

from dataclasses import dataclass
from math import exp
from statistics import NormalDist, median

from rdlib.report.findings.evidence import Family, Status, has_enough_rows
from rdlib.report.findings.summary import direction, share_a_value
from rdlib.report.formats import counted, listed, number, p_phrase, percent
from rdlib.report.records import Record, Records, distinct
from rdlib.report.results import DENSITY_TESTS, is_fuzzy
from rdlib.report.study import Study

Finding = tuple[Status, str] | tuple[Status, str, str]  # the last is the outcome spoken of

_CORROBORATES_BELOW = 0.05
_BLIND_ABOVE = 1.0  # standard deviations: a balance test that misses such jumps says nothing
_BLIND_TO_RISE = 3.0  # nor does a density test that misses a fourfold jump
_NEAR = (0.5, 2.0)  # multiples of the bandwidth that are plausible choices too
_FEWEST_VALUES = 5  # of the running variable on a side


@dataclass(frozen=True)
class Check:
    section: str
    title: str
    status: Status
    text: str
    outcome: str | None = None


def checklist(study: Study) -> list[Check]:
    lines = [
        ("density", "Density", _density),
        ("balance", "Covariate balance", _balance),
        ("attrition", "Attrition", _attrition),
        ("placebo", "Placebo cutoffs", _placebo),
        *[("falsification", "Falsification samples", _samples)]
        * bool(study.settings["placebo_samples"]),
        ("sensitivity", "Bandwidth sensitivity", _bandwidth),
        ("first-stage", "First stage", _first_stage),
        ("discreteness", "Discreteness", _discreteness),
    ]
    return [Check(section, title, *judge(study)) for section, title, judge in lines]


def digest(checks: list[Check]) -> str:
    """The checklist in a sentence or two."""

    def titles(status: Status) -> str:
        return listed(check.title.lower() for check in checks if check.status == status)

    found = [f"a problem with {titles(Status.PROBLEM)}"] * bool(titles(Status.PROBLEM))
    found += [f"reason for caution about {titles(Status.CAUTION)}"] * bool(titles(Status.CAUTION))
    if found:
        return f"The checks find {', and '.join(found)}."
    tested = sum(check.status != Status.UNTESTABLE for check in checks)
    return f"The {counted(tested, 'check')} that could be made found no evidence of a problem."


def _no_test(rows: Records) -> Finding:
    if rows.ok:
        return Status.UNTESTABLE, "Every test rests on too few rows to be trusted."
    reasons = distinct(row.message for row in rows)
    return Status.UNTESTABLE, " ".join(["No test could be computed.", *reasons[:1]])


def _density(study: Study) -> Finding:
    results = study.results
    if not (tests := results["density"].ok):
        return _no_test(results["density"])
    nearest, discrete = results["binomial"][:1], results.facts["discrete"]
    best = tests.ordered("p_value")[0]
    # On a discrete variable both smooth tests can mistake lumpy counts for a jump.
    others = nearest if discrete else [*nearest, *(row for row in tests if row is not best)]
    corroborated = any(row.p_value < _CORROBORATES_BELOW for row in others)
    status = Family(tests, trusted=corroborated).status

    p_values = [f"{DENSITY_TESTS[row.method]}, {p_phrase(row.p_value)}" for row in tests]
    p_values += [f"binomial test in the narrowest window, {p_phrase(r.p_value)}" for r in nearest]
    text = f"Tests for a jump: {'; '.join(p_values)}."
    if status == Status.CLEAR:
        power, level = study.settings["power"], results.level
        spread = sum(map(NormalDist().inv_cdf, (power, (1 + level) / 2)))
        for row in tests.where(method="mccrary"):
            rise = exp(min(spread * row.std_error, 50)) - 1
            text += f" A rise of less than {percent(rise, 2)} could go undetected."
            status = Status.UNTESTABLE if rise > _BLIND_TO_RISE else status
    elif discrete:
        text += " On a discrete running variable, uneven counts can cause this without sorting."
    return status, text


def _balance(study: Study) -> Finding:
    results = study.results
    rows = results["balance"].where(kind="covariate")
    if not rows:
        return Status.UNTESTABLE, "The config names no covariates."
    if not any(map(has_enough_rows, rows)):
        return _no_test(rows)
    single = Family.of(rows)
    specs = single.tests.by("spec")
    joint = results["joint_balance"].ok.such_that(lambda row: row.spec in specs)
    # With one covariate the joint test repeats the single one.
    joint = joint.such_that(lambda row: row.df > 1)
    family = Family(Records([*single.tests, *joint]), single.trusted)
    if family.status != Status.CLEAR:
        jumps = family.rejected.such_that(lambda row: hasattr(row, "covariate"))
        names = listed(distinct(study.quoted(row.covariate, row.category) for row in jumps), 4)
        return family.status, f"A jump in {names or 'the covariates together'}. {family.verdict()}"
    if single.strongest.derivative:  # a slope is not on the scale of a standard deviation
        return Status.CLEAR, family.verdict()
    sizes = [row.mde / row.sd for row in single.tests]
    text = f"Jumps below about {number(median(sizes), 2)} standard deviations could go undetected."
    if min(sizes) > _BLIND_ABOVE:
        return Status.UNTESTABLE, f"The tests are too noisy to tell. {text}"
    return Status.CLEAR, f"{family.verdict()} {text}"


def _attrition(study: Study) -> Finding:
    results = study.results
    missing = results["rows"].where(step="missing")
    if not any(row.reason in results.estimates for row in missing):
        return Status.CLEAR, "No row lacks an outcome. Units absent from the file cannot be seen."
    rows = results["balance"].where(kind="attrition")
    if not rows:
        return Status.UNTESTABLE, "Some outcomes are missing, but the config turns this test off."
    if not any(map(has_enough_rows, rows)):
        return _no_test(rows)
    family = Family.of(rows)
    if family.status != Status.CLEAR:
        names = listed(distinct(study.quoted(row.covariate) for row in family.rejected), 4)
        return family.status, f"A jump in the share that lacks {names}. {family.verdict()}"
    if family.strongest.derivative:
        return Status.CLEAR, family.verdict()
    size = number(100 * median(row.mde for row in family.tests), 2)
    return Status.CLEAR, (
        f"{family.verdict()} Jumps in the missing share below about {size} percentage points "
        "could go undetected."
    )


def _false_jumps(study: Study, rows: Records) -> Finding:
    if not any(map(has_enough_rows, rows)):
        return _no_test(rows)
    family, results = Family.of(rows), study.results
    best = family.strongest
    if family.status != Status.CLEAR:
        if best.kind == "sample":
            where = f"in the sample “{best.sample}”"
        else:
            where = f"at or near {results.false_cutoff(best)}"
        text = f"A jump in {study.quoted(best.outcome)} {where}. {family.verdict()}"
        return family.status, text, best.outcome
    outcome, tests = next(iter(family.tests.by("outcome").items()))
    size = median(row.mde for row in tests)
    return Status.CLEAR, (
        f"{family.verdict()} Jumps in {study.quoted(outcome)} below about {number(size, 2)} could "
        "go undetected."
    )


def _placebo(study: Study) -> Finding:
    rows = study.results["placebo"].such_that(lambda row: row.kind != "sample")
    return _false_jumps(study, rows)


def _samples(study: Study) -> Finding:
    return _false_jumps(study, study.results["placebo"].where(kind="sample"))


def _bandwidth(study: Study) -> Finding:
    results, findings = study.results, []
    for lead in results.leads.values():
        rows = results["sensitivity"].ok.where(outcome=lead.outcome, spec=lead.spec)
        near = rows.such_that(lambda row: row.factor and _NEAR[0] <= row.factor <= _NEAR[1])
        if lead.selector != "all" and any(row.factor != 1 for row in near):
            findings.append((*_stability(study, lead, Records([lead, *near])), lead.outcome))
    if not findings:
        return Status.UNTESTABLE, "No other bandwidth from half to twice its own gave an estimate."
    order = [Status.PROBLEM, Status.CAUTION, Status.CLEAR, Status.UNTESTABLE]
    status, text, outcome = min(findings, key=lambda finding: order.index(finding[0]))
    if status == Status.CLEAR and len(findings) > 1:
        text += " No other outcome is flagged either."
    return status, text, outcome


def _stability(study: Study, lead: Record, rows: Records) -> tuple[Status, str]:
    results = study.results
    digits, estimates = results.digits(lead.outcome), rows.numbers("estimate")
    factors = [1, *(row.factor for row in rows[1:])]
    text = (
        f"From {number(min(factors), 2)} to {number(max(factors), 2)} times the bandwidth, the "
        f"estimate for {study.quoted(lead.outcome)} runs from {digits(estimates.min())} to "
        f"{digits(estimates.max())}"
    )
    signs = {direction(results, row) for row in rows}
    if {-1, 1} <= signs:
        return Status.PROBLEM, f"{text}, and is significant with either sign."
    if not all(share_a_value(results, Records([lead, row])) for row in rows):
        return Status.CAUTION, f"{text}, and some intervals miss the main one altogether."
    if results.is_weak(lead) and lead.ar_kind != "interval":
        return Status.UNTESTABLE, f"{text}; but its confidence set is unbounded in any case."
    zero = "Some" if None in signs and len(signs) > 1 else "All"
    verb = "include" if None in signs else "exclude"
    return Status.CLEAR, f"{text}, with overlapping intervals. {zero} of them {verb} zero."


def _first_stage(study: Study) -> Finding:
    results = study.results
    fuzzy = results["estimates"].where(group=None).ok.such_that(is_fuzzy)
    if not fuzzy:
        if study.settings["treatment"]:
            return Status.UNTESTABLE, "No specification gave a fuzzy estimate."
        return Status.UNTESTABLE, "The design is taken to be sharp: the config names no treatment."
    leads = Records(results.leads.values()).such_that(is_fuzzy) or fuzzy
    row, limit = leads.ordered("first_stage_F")[0], number(results.weak_first_stage)
    text = (
        f"{study.treatment(row)} {'changes slope' if row.derivative else 'jumps'} by "
        f"{number(row.first_stage)}, with F = {number(row.first_stage_F)}."
    )
    if results.is_weak(row):
        return Status.PROBLEM, f"{text} That is below {limit}: rely on the Anderson–Rubin set."
    if weak := fuzzy.such_that(results.is_weak):
        names = listed(f"“{spec}”" for spec in weak.by("spec"))
        return Status.CAUTION, f"{text} But F is below {limit} in {names}."
    return Status.CLEAR, text


def _discreteness(study: Study) -> Finding:
    facts = study.results.facts
    left, right = facts["distinct"]["left"], facts["distinct"]["right"]
    text = f"The running variable takes {left:,} values left of the cutoff and {right:,} right."
    if facts["heaps"]:
        text += " Its values heap at the cutoff: see the donut estimates."
    if min(left, right) < _FEWEST_VALUES:
        return Status.PROBLEM, f"{text} With so few, the estimate rests on the assumed shape."
    if facts["discrete"]:
        return Status.CAUTION, f"{text} It is discrete, so prefer honest intervals."
    return Status.CAUTION if facts["heaps"] else Status.CLEAR, text
