"""Draw every figure from the stored tables, as PDF and PNG."""

from typing import TYPE_CHECKING, Any

from rdlib.methods.plotting.options import Look
from rdlib.pipeline.settings import specs_of
from rdlib.pipeline.stage import Settings, Stage
from rdlib.pipeline.stages.bins import Keys

if TYPE_CHECKING:
    from rdlib.io.store import FolderStore


def _settings(study: Keys) -> Settings:
    keys = {"treated_when", "labels", "level", "weak_first_stage", "main"}
    return {
        **study.model_dump(mode="json", include=keys),
        "running": study.running_column,
        "specs": specs_of(study),
        "spec_labels": {name: spec.label for name, spec in study.specs.items() if spec.label},
        "subset_labels": {
            name: spec.subset_label for name, spec in study.specs.items() if spec.subset_label
        },
        "subset": study.subset,
        "subset_label": study.subset_label,
        "look": study.plot.part(Look),
    }


STAGE = Stage(shows_results=True, shares_work=True, exports=("figures",), settings=_settings)


def run(store: "FolderStore", look: Settings, **settings: Any) -> None:
    from rdlib.io.atomic import atomic_path
    from rdlib.pipeline.forking import run_shared
    from rdlib.report.figures.catalogue import write_figures
    from rdlib.report.results import Results

    with atomic_path(store.folder / "figures") as figures:
        write_figures(Results(store, **settings), figures, Look.of(**look), run_shared)
