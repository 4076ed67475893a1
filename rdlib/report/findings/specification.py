"""A specification's paragraph of the methods text, from its options and its estimates."""

from collections.abc import Iterable, Iterator

from rdlib.methods.bibliography import PAPERS, cite
from rdlib.methods.design_options import named_columns, names
from rdlib.methods.registry import METHODS, RULES
from rdlib.report import formats
from rdlib.report.findings.description import Description, Found, Tacit
from rdlib.report.findings.randomization import window_fit, window_sentences
from rdlib.report.findings.terms import in_one_period
from rdlib.report.formats import counted, listed, number, percent, sentence
from rdlib.report.records import Rows, distinct
from rdlib.report.rows import CountRow, EstimateRow
from rdlib.report.study import Study
from rdlib.report.tables.citations import MAIN_TABLE

_SHAPES = {0: "constant", 1: "linear", 2: "quadratic", 3: "cubic"}
_ERRORS = {
    "nn": "use nearest-neighbour variances",
    "plugin": "use the plug-in formula",
    "lee_card": f"are clustered by the value of the running variable ({cite('lee2008')})",
}


def describe(study: Study, rows: Rows[EstimateRow]) -> Description:
    """`rows` are the spec's estimates, one for each outcome that has one."""
    row = rows[0]
    method, name = METHODS[row.method], f"column {study.column(row.spec)}"
    subject = sentence(name)
    if len(study.specs) == 1:
        subject = "Our specification"
    elif row.spec == study.main_spec:
        subject = f"Our main specification, in {name} of {MAIN_TABLE},"
        name = "the main specification"
    if method.in_window:
        clauses, sentences = [window_fit(study, row)], _of_a_window(study, rows)
    else:
        intervals = f"reports {percent(row.level)} {method.intervals} ({method.paper.citation})"
        clauses, sentences = [_fit(study, row), *_kernel(row), intervals], _of_a_fit(study, rows)
    return Description(subject, name, clauses, list(sentences), method.in_window)


def _of_a_window(study: Study, rows: Rows[EstimateRow]) -> Iterator[str]:
    yield from window_sentences(study, rows[0])
    yield from _quantity(study, rows[0])
    yield from _restrictions(study, rows[0])
    yield _incomplete(study, rows)
    yield from _observations(study, rows)
    yield f"Standard errors, which are for large samples, {_errors(study, rows)}."


def _of_a_fit(study: Study, rows: Rows[EstimateRow]) -> Iterator[str]:
    row = rows[0]
    method = METHODS[row.method]
    yield from _quantity(study, row)
    yield from _adjustments(study, row)
    yield from _restrictions(study, row)
    yield _incomplete(study, rows)
    if method.bounds_curvature:
        yield _bound(study, rows)
    if row.selector != "all":
        yield _bandwidth(study, row)
    yield from _observations(study, rows)
    if method.corrects_bias:
        yield Found(_bias(study, rows))
    yield f"Standard errors {_errors(study, rows)}."
    yield from _degrees_of_freedom(rows)


def span(counts: Iterable[int]) -> str:
    """A count that may differ between outcomes."""
    low, *_, high = sorted(2 * list(counts))
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _labels(study: Study, columns: str | Iterable[str]) -> str:
    return listed(map(study.label, names(columns)), 30)


def _shape(order: int) -> str:
    return _SHAPES.get(order, f"order-{order} polynomial")


def _fit(study: Study, row: EstimateRow) -> str:
    if row.kernel == "optimal":
        return f"uses the finite-sample optimal estimator ({cite('armstrong2018')})"
    fit = f"fits a {'global' if row.selector == 'all' else 'local'} {_shape(row.order)} regression"
    if row.order and study.specs[row.spec].get("common_slope"):
        shared = "slope" if row.order == 1 else "polynomial"
        return f"{fit} with the same {shared} on both sides of the cutoff"
    return f"{fit} on each side of the cutoff"


def _kernel(row: EstimateRow) -> Iterator[str]:
    if row.kernel != "optimal":
        kernel = "an Epanechnikov" if row.kernel == "epanechnikov" else f"a {row.kernel}"
        yield f"uses {kernel} kernel"


def _quantity(study: Study, row: EstimateRow) -> Iterator[str]:
    """What the spec estimates. That is tacit if the paragraph on the design says it."""
    design, treatment = study.results.design(row.spec), study.specs[row.spec].get("treatment")
    what = in_one_period(design).change if design.kink else "jump in the level"
    text = f"It estimates the {what}."
    yield Tacit(text) if design.derivative == study.design.derivative else text
    yield from _periods(study, row)
    if study.results.is_reduced_form(row):
        yield "It estimates the reduced form."
    elif treatment != study.treatment_column:
        yield f"Its treatment is {study.treatment(row)}."
    elif treatment:
        yield Tacit(f"It estimates the effect of {study.treatment(row)}.")


def _periods(study: Study, row: EstimateRow) -> Iterator[str]:
    design, options = study.results.design(row.spec), study.specs[row.spec]
    what = "kink" if design.kink else "jump"
    if (column := design.difference) is None:
        if not any(own.get("difference") for own in study.specs.values()):
            return
        text = f"It estimates a single {what}, not a difference."
        yield text if study.design.difference else Tacit(text)
        return
    zero, one = (study.results.period(column, value) for value in (0, 1))
    text = f"It estimates the {what} in {one}, less that in {zero}."
    yield Tacit(text) if column == study.design.difference else text
    own = (
        "polynomials and coefficients on the controls"
        if options.get("adjust_for")
        else "polynomials"
    )
    yield f"Each period has its own {own}, at a common bandwidth."
    if METHODS[row.method].bounds_curvature:
        yield "The worst-case biases of the two periods are added."


def _width(study: Study, left: float, right: float, zeros: bool = False) -> str:
    unit = study.results.axis.unit
    left_size, right_size = (formats.distance(side, zeros) + unit for side in (left, right))
    if left_size == right_size:
        return left_size
    return f"{left_size} on the left and {right_size} on the right"


def _bandwidth(study: Study, row: EstimateRow) -> str:
    if source := study.settings["specs"].get(row.spec, {}).get("bandwidth_of"):
        return f"The bandwidth is that of column {study.column(source)}."
    if row.selector == "given":
        return f"The bandwidth is set to {_width(study, row.h_left, row.h_right)}."
    each = " for each outcome" if len(study.results.estimates) > 1 else ""
    return f"The bandwidth is chosen{each} {RULES[row.selector].phrase}."


def _is_one_regression(study: Study, row: EstimateRow) -> bool:
    options = study.specs[row.spec]
    two_way = len(names(options.get("cluster"))) > 1
    return bool(options.get("fixed_effects")) or two_way or row.se in ("hac", "conley")


def _bias(study: Study, rows: Rows[EstimateRow]) -> str:
    row = rows[0]
    fit = _shape(study.specs[row.spec].get("bias_order", row.order + 1))
    text = f"The bias is estimated by local {fit} regression"
    if all((one.b_left, one.b_right) == (one.h_left, one.h_right) for one in rows):
        return f"{text} at the same bandwidth."
    if len(study.results.estimates) > 1:
        return f"{text} at a bandwidth of its own."
    return f"{text} at a bandwidth of {_width(study, row.b_left, row.b_right)}."


def _bound(study: Study, rows: Rows[EstimateRow]) -> str:
    row = rows[0]
    kind = "Hölder" if row.smoothness == "holder" else "Taylor"
    given = row.M_source == "given"
    if not given and len(study.results.estimates) > 1:
        bound = "a constant M for each outcome"
        treatment_bound = "another"
    else:
        bound, treatment_bound = f"M = {number(row.M)}", number(row.M_treatment)
    text = f"The outcome's second derivative is bounded by {bound}"
    if study.results.is_fuzzy(row):
        text += f", and the treatment's by {treatment_bound},"
    source = "" if given else ", following a rule of thumb based on global quartic fits"
    return f"{text} in the {kind} class{source}."


def _adjustments(study: Study, row: EstimateRow) -> Iterator[str]:
    options, method = study.specs[row.spec], METHODS[row.method]
    if controls := options.get("adjust_for"):
        yield f"It controls for {_labels(study, controls)}."
        if method.controls_paper and not _is_one_regression(study, row):
            yield f"The adjustment follows {method.controls_paper.in_sentence}."
    else:
        yield Tacit("It has no controls.")
    if effects := options.get("fixed_effects"):
        labels = _labels(study, effects)
        yield f"It absorbs fixed effects for {labels}, which the two sides share."
    else:
        yield Tacit("It has no fixed effects.")
    if weights := options.get("weights"):
        yield f"Observations are weighted by {study.label(weights)}."
    else:
        yield Tacit("It uses no sampling weights.")


def _restrictions(study: Study, row: EstimateRow) -> Iterator[str]:
    options = study.specs[row.spec]
    if subsample := study.results.subsample(row.spec):
        further = "further " if study.settings["subset"] else ""
        yield f"The sample is {further}restricted to {subsample}."
    else:
        yield Tacit("It is not restricted to a subsample.")
    if donut := options.get("donut"):
        distance = number(donut) + study.results.axis.unit
        yield f"Observations nearer than {distance} to the cutoff are left out."
    else:
        yield Tacit("It keeps the observations nearest the cutoff.")


def _incomplete(study: Study, rows: Rows[EstimateRow]) -> str:
    """What the spec loses to missing values. The first paragraph counts missing outcomes."""
    options = study.specs[rows[0].spec]
    lacking = {row.reason: row.n for row in study.results[CountRow].where(step="missing")}
    used = named_columns(options)
    columns = [study.label(name) for name in used if name in lacking]
    no_outcome = [lacking.get(row.outcome, 0) for row in rows]
    lost = [row.n_dropped for row in rows]
    if columns or options.get("weights"):
        if not (options.get("subset") or options.get("frequency")):
            lost = [all_lost - own for all_lost, own in zip(lost, no_outcome, strict=True)]
        elif any(no_outcome):  # the study's count is of other rows, so it cannot be taken off
            columns.append("the outcome")
        if any(lost):
            causes = [f"missing values of {' or '.join(columns)}"] if columns else []
            if options.get("weights"):
                causes.append("any weights of zero" if columns else "weights of zero")
            noun = "observation" if set(lost) == {1} else "observations"
            return Found(f"It loses {span(lost)} {noun} to {' and '.join(causes)}.")
    return Tacit("No observation with an outcome is lost to missing values.")


def _observations(study: Study, rows: Rows[EstimateRow]) -> Iterator[str]:
    row, options = rows[0], study.specs[rows[0].spec]
    if any(singletons := [row.n_singletons or 0 for row in rows]):
        alone = "observation that is" if set(singletons) == {1} else "observations that are"
        yield Found(f"It leaves out {span(singletons)} {alone} alone in a fixed effect.")
    elif options.get("fixed_effects"):
        yield Tacit("No observation is alone in a fixed effect.")
    subject = "The estimate"
    if len(study.results.estimates) > 1:
        subject = "Each estimate"
    elif RULES[row.selector].phrase and not METHODS[row.method].in_window:
        width = _width(study, row.h_left, row.h_right, zeros=True)
        subject = f"At the resulting bandwidth of {width}, the estimate"
    left, right = span(row.n_left for row in rows), span(row.n_right for row in rows)
    text = f"{subject} uses {left} observations to the left of the cutoff and {right} to the right"
    if len(names(options.get("cluster"))) == 1 and rows[0].clusters_left:
        left = span(row.clusters_left or 0 for row in rows)
        right = span(row.clusters_right or 0 for row in rows)
        text += f", in {left} and {right} clusters respectively"
    yield Found(f"{text}.")
    if frequency := options.get("frequency"):
        yield f"Each row stands for as many observations as {study.label(frequency)} gives."
    else:
        yield Tacit("Each row is one observation.")


def _errors(study: Study, rows: Rows[EstimateRow]) -> str:
    """To follow "Standard errors"."""
    row = rows[0]
    options, kind = study.specs[row.spec], row.se.upper()
    if row.se == "hac":
        return f"allow for serial correlation along the running variable, {_serial(study, rows)}"
    if row.se == "conley":
        return (
            f"allow for spatial correlation within {number(options['radius_km'], 6)} km, with "
            f"weights that fall linearly with distance ({cite('conley1999')})"
        )
    if not row.se.startswith("cr"):
        return _ERRORS.get(row.se, f"are robust to heteroskedasticity ({kind})")
    clusters = _labels(study, options["cluster"])
    if len(names(options["cluster"])) > 1:
        return f"are clustered two ways, by {clusters} ({cite('cameron2011')})"
    if row.se == "cr2":
        kind += f"; {cite('bell2002')}"
    return f"are clustered by {clusters} ({kind})"


def _serial(study: Study, rows: Rows[EstimateRow]) -> str:
    if (lags := study.specs[rows[0].spec].get("lags")) is not None:
        return f"with Bartlett weights over {counted(lags, 'lag')} ({cite('newey1987')})"
    order = span(row.lags or 0 for row in rows)
    return f"by an autoregression of order {order} fitted to the residuals of the whole series"


def _degrees_of_freedom(rows: Rows[EstimateRow]) -> Iterator[str]:
    if found := sorted(distinct(row.degrees_of_freedom for row in rows)):
        amount = " to ".join(distinct(map(number, (found[0], found[-1]))))
        yield (
            f"Confidence intervals and p-values use the t distribution, with {amount} degrees of "
            f"freedom by the rule of {PAPERS['bell2002'].in_sentence}."
        )
    else:
        yield Tacit("It does not use the t distribution.")
