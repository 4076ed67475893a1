"""The data of the example studies, which ship inside the package rdhonest."""

import os
import shutil
import sys
from importlib import metadata
from pathlib import Path

from rdlib.errors import RDError
from rdlib.io.atomic import atomic_path
from rdlib.pipeline.checksums import checksum

CHECKSUMS = {
    "cghs.csv": "4baf4a3a052d5583345b181dea730465d4ebfce5165e872b52d2f48c9641e5d5",
    "headst.csv": "8d6138ccb447e8e8de61ede005e9893983dae6b61c427b401cf0aca702d9ad9d",
    "lee08.csv": "e335fb9ba479c03218d82da7886bf5db06fcb4082eb75c8a682cb4d51858f81e",
    "rcp.csv": "d5953491c2d62f25cc0d77efffd7d139bd6de4d2ae9e1a858bf5fe8de9bbb452",
    "rebp.csv": "d9c2dd0288d95ee7e9a4ee11e7cbe488389a41b1592d9d8c34d6ea4a308a30ba",
}
_REMEDY = 'Run "make run", or install it with "pip install rdhonest==0.0.1".'


def absent_examples(folder: Path) -> list[str]:
    return [name for name in CHECKSUMS if not os.path.lexists(folder / name)]


def copy_example(target: Path) -> None:
    """Copy the example of that name. The package is located, and never imported."""
    try:
        source = Path(str(metadata.distribution("rdhonest").locate_file("rdhonest/data")))
    except metadata.PackageNotFoundError:
        raise RDError(f"{target} comes from the package rdhonest. {_REMEDY}") from None
    source /= target.name
    if not source.is_file() or checksum(source) != CHECKSUMS[target.name]:
        raise RDError(f"The installed rdhonest lacks the expected {target.name}. {_REMEDY}")
    if os.path.lexists(target):
        raise RDError(f"{target} exists. Move it away to get the example of that name.")
    with atomic_path(target) as partial:
        shutil.copyfile(source, partial)


if __name__ == "__main__":
    try:
        copy_example(Path(sys.argv[1]))
    except (RDError, OSError) as error:
        sys.exit(str(error))
