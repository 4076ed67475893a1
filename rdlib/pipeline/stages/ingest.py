"""Store the study's rows in order of the running variable, with an account of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rdlib.io.parquet import write_table
from rdlib.pipeline.ingest.dataset import Roles
from rdlib.pipeline.ingest.preparation import prepare
from rdlib.pipeline.progress import log


def run(
    folder: Path,
    *,
    data: Mapping[str, Any],
    axis: Mapping[str, Any],
    roles: Roles,
    derive: Mapping[str, str],
    subset: str | None,
) -> None:
    prepared = prepare(data, axis, roles, derive, subset)
    for warning in prepared.facts["warnings"]:
        log.warning(warning)
    write_table(prepared.frame, folder / "data.parquet")
    write_table(prepared.account, folder / "rows.parquet", prepared.facts)
