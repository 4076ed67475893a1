"""Store the rows of the falsification samples, whose conditions take the place of `subset`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rdlib.io.parquet import write_table
from rdlib.pipeline.ingest.dataset import Roles, in_order, load_columns, select_rows, used_columns


def run(
    folder: Path,
    *,
    data: Mapping[str, Any],
    axis: Mapping[str, Any],
    roles: Roles,
    derive: Mapping[str, str],
    samples: Mapping[str, str],
) -> None:
    """Each sample's rows are marked in a column named as its key, `placebo_samples.NAME`."""
    conditions = {f"placebo_samples.{name}": text for name, text in samples.items()}
    table = load_columns(data, roles, derive, conditions)
    marks = {key: select_rows(table, roles, key, text).rows for key, text in conditions.items()}
    rows = np.any(list(marks.values()), axis=0)
    frame = in_order(table.frame.assign(**marks), [*used_columns(roles), *marks], axis, rows)
    write_table(frame, folder / "placebo_data.parquet")
