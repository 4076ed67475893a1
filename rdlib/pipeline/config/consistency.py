"""What is wrong with a study whose keys are each well formed. No data are read."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from rdlib.errors import RDError
from rdlib.methods.design_options import features_of, names
from rdlib.methods.registry import METHODS, SPEC_OPTIONS
from rdlib.methods.spec import make_spec
from rdlib.methods.values import one_of, share
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.config.spec_keys import SpecKeys
from rdlib.pipeline.graph import STAGES
from rdlib.pipeline.stage import Validations


def data_problems(study: Study) -> list[str]:
    """Faults in the keys that say which rows and columns to read."""
    return _failures(*(stage.validations(study) for stage in STAGES.values() if stage.reads_data))


def analysis_problems(study: Study) -> list[str]:
    of_stages = [stage.validations(study) for stage in STAGES.values() if not stage.reads_data]
    return [*_clashing_roles(study), *_failures(_of_estimates(study), *of_stages)]


def _failures(*validations: Validations) -> list[str]:
    """Run the library's own validation of each part, so that YAML and Python agree."""
    problems: dict[str, str] = {}  # by message: a fault in "level" would recur in every spec
    for key, validate in chain(*validations):
        try:
            validate()
        except RDError as error:
            for line in str(error).splitlines():
                problems.setdefault(line, f"in {key}: {line}")
    return list(problems.values())


def _of_estimates(study: Study) -> Validations:
    yield "level", partial(share, "level", study.level)
    yield "power", partial(share, "power", study.power)
    if study.se is not None:
        yield "se", partial(_require_a_use_for_se, study)
    if study.main is not None:
        yield "main", partial(one_of, "spec", study.main, list(study.spec_options()))
    yield "subset_label", partial(_require_a_subset, study, "the study")
    for name, spec in study.specs.items():
        yield f"specs.{name}", partial(_require_a_subset, spec, f'spec "{name}"')
    for name, options in study.spec_options().items():
        own = {key: options[key] for key in SPEC_OPTIONS if key in options}
        yield f"specs.{name}", partial(make_spec, own, features_of(options))


def _require_a_subset(keys: Study | SpecKeys, owner: str) -> None:
    """Or the paper would claim a restriction that was never made."""
    if keys.subset_label and not keys.subset:
        raise RDError(
            f'"subset_label" only puts a "subset" into words, and {owner} has none. '
            'Add the condition as "subset", or remove the label.'
        )


def _require_a_use_for_se(study: Study) -> None:
    offered = {name: method.standard_errors for name, method in METHODS.items()}
    se = one_of("se", study.se, tuple(dict.fromkeys(chain(*offered.values()))))
    if not any(options.get("se") == se for options in study.spec_options().values()):
        methods = " or ".join(f'"{name}"' for name in METHODS if se in offered[name])
        raise RDError(f'No spec uses se "{se}". Remove it, or add a spec of method {methods}.')


def _clashing_roles(study: Study) -> Iterator[str]:
    controls = {name for spec in study.specs.values() for name in spec.adjust_for}
    others = {
        "running": {*names(study.running), study.running_column},
        "assigned": set(names(study.assigned)),
        "covariates": set(study.covariates),
        "adjust_for": controls,
        "moderators": set(study.moderators),
    }
    for key, columns in others.items():
        for name in sorted(columns.intersection(study.outcomes)):
            yield f'"{name}" is in both "outcomes" and "{key}". Remove it from one of them.'
    for key in ("covariates", "moderators"):
        if study.running_column in others[key]:
            yield f'"{study.running_column}" is the running variable. Remove it from "{key}".'
