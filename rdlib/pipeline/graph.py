"""The stages, the files that each writes, and the stages whose files it reads.

Paths are relative to the study folder, which is the working directory.
"""

from dataclasses import dataclass
from pathlib import Path

RESULTS = Path("results")
LOGS = Path("logs")
FOLDERS = ("figures", "tables")  # the outputs that are not single files
ROW_LEVEL = ("data.parquet", "placebo_data.parquet")  # the outputs that hold the data's rows


@dataclass(frozen=True)
class Stage:
    files: tuple[str, ...]  # the first is its main result
    needs: tuple[str, ...] = ()  # with none, it reads the user's data
    reads_rows: bool = True  # if not, it reads only small tables, however large the data


def _tables(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}.parquet" for name in names)


_ANALYSES = {
    "bins": Stage(_tables("bins", "histogram", "trends"), ("ingest",)),
    "bandwidths": Stage(_tables("bandwidths", "cross_validation"), ("ingest",)),
    "estimates": Stage(
        _tables("estimates", "fits", "heterogeneity", "unconfoundedness"), ("ingest", "bandwidths")
    ),
    "sensitivity": Stage(_tables("sensitivity", "smoothness"), ("ingest", "bandwidths")),
    "placebo": Stage(_tables("placebo"), ("ingest", "ingest_placebo")),
    "balance": Stage(_tables("balance", "joint_balance"), ("ingest",)),
    "density": Stage(_tables("density", "density_curves", "binomial"), ("ingest",)),
}
STUDY_STAGES = {
    "ingest": Stage(_tables("data", "rows")),
    "ingest_placebo": Stage(_tables("placebo_data")),
    **_ANALYSES,
    "plots": Stage(("figures",), ("ingest", *_ANALYSES), reads_rows=False),
    "report": Stage(("report.html", "tables"), ("ingest", *_ANALYSES, "plots"), reads_rows=False),
}
STAGES = {**STUDY_STAGES, "index": Stage(("index.html",), ("report",), reads_rows=False)}


@dataclass(frozen=True)
class Step:
    """One stage of one study. The index belongs to no study."""

    stage: str
    study: str = ""

    def __str__(self) -> str:
        return f'{self.stage} of "{self.study}"' if self.study else self.stage

    @property
    def folder(self) -> Path:
        return RESULTS / self.study

    @property
    def outputs(self) -> list[Path]:
        return [self.folder / name for name in STAGES[self.stage].files]

    @property
    def stamp(self) -> Path:
        return self.folder / ".stamps" / f"{self.stage}.json"

    @property
    def log(self) -> Path:
        return LOGS / self.study / f"{self.stage}.log"

    @property
    def record(self) -> Path:
        return self.log.with_suffix(".json")
