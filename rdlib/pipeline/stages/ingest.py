"""Store the study's rows in order of the running variable, with an account of them."""

from functools import partial
from typing import TYPE_CHECKING, Any

from rdlib.io.expression_syntax import parse
from rdlib.io.options import ReadOptions
from rdlib.pipeline.config.model import Study
from rdlib.pipeline.progress import log
from rdlib.pipeline.settings import source_of
from rdlib.pipeline.stage import Stage, Table, Validations

if TYPE_CHECKING:
    from rdlib.io.store import Store


def _validations(study: Study) -> Validations:
    reading = {key: value for key, value in study.data.chosen().items() if key != "path"}
    yield "data", partial(ReadOptions, **reading)
    if study.subset is not None:
        yield "subset", partial(parse, study.subset)
    for name, text in study.derive.items():
        yield f"derive.{name}", partial(parse, text)
    for name, options in study.spec_options().items():
        if options.get("subset") is not None:
            yield f"specs.{name}.subset", partial(parse, options["subset"])


STAGE = Stage(
    tables=(Table("data", row_level=True), Table("rows", ("step", "reason"))),
    settings=lambda study: {**source_of(study), "subset": study.subset},
    validations=_validations,
)


def run(store: "Store", **settings: Any) -> None:
    from rdlib.pipeline.ingest.preparation import prepare

    prepared = prepare(**settings)
    for warning in prepared.facts["warnings"]:
        if warning not in prepared.facts["forecasts"]:  # the estimates will tell better
            log.warning(warning)
    facts = {"value_labels": prepared.value_labels, "boundary": prepared.layout}
    store.write("data", prepared.frame, facts)
    store.write("rows", prepared.account, prepared.facts)
