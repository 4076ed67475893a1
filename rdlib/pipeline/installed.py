"""Where this installation keeps the workflow."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def workflow_file() -> str:
    """The file that a study's Snakefile includes. Study folders rely on this name for good."""
    return str(workflow_folder() / "Snakefile")


def workflow_folder() -> Path:
    """Inside the package if it came from a wheel, and beside it in a checkout."""
    inside = _PACKAGE / "workflow"
    return inside if inside.is_dir() else _PACKAGE.parent / "workflow"
