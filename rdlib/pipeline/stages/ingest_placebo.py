"""Store the rows of the falsification samples, whose conditions take the place of `subset`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rdlib.io.parquet import write_table
from rdlib.pipeline.ingest.dataset import Roles
from rdlib.pipeline.ingest.preparation import prepare_placebo


def run(
    folder: Path,
    *,
    data: Mapping[str, Any],
    axis: Mapping[str, Any],
    roles: Roles,
    derive: Mapping[str, str],
    samples: Mapping[str, str],
) -> None:
    write_table(
        prepare_placebo(data, axis, roles, derive, samples), folder / "placebo_data.parquet"
    )
