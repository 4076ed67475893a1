"""What the rules ask about a study, and what they tell Snakemake in return."""

import os
import shlex
import site
import sys
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from snakemake.io import ancient, local

from rdlib.errors import RDError, about_study, suggestion
from rdlib.pipeline.config.loading import Config
from rdlib.pipeline.fingerprints import PACKAGE
from rdlib.pipeline.graph import STAGES
from rdlib.pipeline.internals import Internals
from rdlib.pipeline.job import Job
from rdlib.pipeline.plan import data_path, input_paths, plan, require_data_apart, with_input_at
from rdlib.pipeline.resources import Resources, resources
from rdlib.pipeline.run_config import run_config
from rdlib.pipeline.snapshot import Snapshot
from rdlib.pipeline.stamps import why_stale
from rdlib.pipeline.step import LOGS, RESULTS, Step

REFUSAL = str(LOGS / "{study}" / "refused")  # the output of a rule that always fails
# An input that is always missing, so that Snakemake passes over our rule, or shows this text.
_UNKNOWN_STUDY = "(a study of this name in the config)"


class Schedule:
    """The jobs of one inclusion of our rules.

    Nothing is read until Snakemake asks for a job's inputs, since a `configfile:`, or a rule that
    makes a study's data, may follow the `include:`. Paths are returned as the rules write them,
    and Snakemake adds a module's prefix.
    """

    def __init__(self, workflow: Any) -> None:
        self.snakemake = Internals(workflow)
        self.root = str(Path(self.snakemake.moved(str(RESULTS))).parent)
        self.snapshot = Snapshot([self.snakemake.module_name, self.root])
        self.reasons: dict[Step, str | None] = {}  # why each step that was looked at is stale
        self.refused: dict[Path, str] = {}  # by the log of each refusal, the study's problems

    @cached_property
    def config(self) -> Config:
        """The config that the run began with. A missing data file is among its problems."""
        try:
            if not self.snakemake.is_main_process:
                return self.snapshot.load()
            config = run_config(self.snakemake, default=self._locate(Path("config.yaml")))
            config = self._with_data_located(config)
            require_data_apart(config, self.root)
        except RDError as error:
            _stop(str(error))
        config = self._without_missing_data(config)
        self.snapshot.save(config.studies)
        return config

    @cached_property
    def jobs(self) -> dict[Step, Job]:
        self.snakemake.lift_default_rate_limit()  # only now is the executor known
        jobs = plan(self.config.studies, self.root)
        for step in jobs:
            self._require_a_plain_prefix(step)
        return jobs

    def job(self, step: Step) -> Job:
        """A step of a broken or unknown study never runs, but Snakemake still asks about it."""
        return self.jobs.get(step, Job(step, {}, ()))

    def problems(self, study: str) -> str:
        return "\n".join(self.config.problems[study])

    def targets(self, stage: str) -> list[str]:
        """The inputs of the rule that bears the name of `stage`. Forcing it forces their jobs."""
        refusals = self._refusals(list(self.config.problems))
        if not self.config.studies:  # an index would list nothing
            return refusals
        steps = [_as_written(step) for step in self.jobs if step.stage == stage]
        if self.snakemake.is_forced(stage):
            for step in steps:
                self.snakemake.force(str(step.stamp))
        return [*refusals, *(str(path) for step in steps for path in step.outputs)]

    def check(self, step: Step) -> list[str]:
        """Force `step` to run if it is stale. Returns the inputs that hold back a wrong study."""
        stamp = str(_as_written(step).stamp)
        if step.study in self.config.problems:
            self.snakemake.force(stamp)
            return self._refusals([step.study])
        if step.study and step.study not in self.config.names:
            return [local(_UNKNOWN_STUDY)]
        if step not in self.jobs:
            _stop(about_study(step.study, f"its config gives {step.stage} nothing to do."))
        if step not in self.reasons:
            self.reasons[step] = why_stale(self.jobs[step])
        if self.reasons[step]:
            self.snakemake.force(stamp)
        return []

    def data_input(self, step: Step) -> list[str]:
        """The user's files. They are `local` because they have any prefix that they need."""
        job = self.job(step)
        return [
            file for path in (job.data, job.boundary_file) if path for file in self._input(path)
        ]

    def _input(self, path: Path) -> list[str]:
        if self._is_made_by_a_rule(path):
            return [local(str(path))]
        if _suits_snakemake(path):
            # The stamp knows the file by its content, so Snakemake need not heed its time.
            return [local(ancient(str(path)))]
        return []

    def resources(self, step: Step, attempt: int = 1) -> Resources:
        study = self.config.studies.get(step.study)
        # On a cluster's node, the cores are only those that this job asked for.
        cores = self.snakemake.cores if self.snakemake.is_main_process else None
        data = data_path(study) if study else None
        return resources(self.job(step), data, attempt, cores, len(self.config.names))

    def _locate(self, path: Path) -> Path:
        """Under a module's prefix, unless only the working directory has it."""
        moved = Path(self.snakemake.moved(str(path)))
        return path if not self._is_available(moved) and self._is_available(path) else moved

    def _with_data_located(self, config: Config) -> Config:
        studies = dict(config.studies)
        for name, study in config.studies.items():
            for key, path in input_paths(study).items():
                if (found := self._locate(path)) != path:
                    studies[name] = with_input_at(studies[name], key, found)
        return replace(config, studies=studies)

    def _without_missing_data(self, config: Config) -> Config:
        missing = {
            name: [about_study(name, _not_found(key, path))]
            for name, study in config.studies.items()
            for key, path in input_paths(study).items()
            if not self._is_available(path)
        }
        sound = {name: study for name, study in config.studies.items() if name not in missing}
        return replace(config, studies=sound, problems={**config.problems, **missing})

    def _is_available(self, path: Path) -> bool:
        # Path.exists raises for a name that is too long, or a folder that may not be read.
        return os.path.exists(path) or self._is_made_by_a_rule(path)  # noqa: PTH110

    def _is_made_by_a_rule(self, path: Path) -> bool:
        """Our own rules do not count: they match results/NAME/ even if NAME is no study."""
        ours = {self.snakemake.rule_name(f"study_{stage}") for stage in STAGES}
        return bool(self.snakemake.producers(path) - ours)

    def _require_a_plain_prefix(self, step: Step) -> None:
        written = _as_written(step)
        declared = [self.snakemake.moved(str(path)) for path in (*written.outputs, written.log)]
        if "{" in self.root or list(map(Path, declared)) != [*step.outputs, step.log]:
            _stop(
                f'The module "{self.snakemake.module_name}" must keep results/ and logs/ together '
                'in one folder. Move them with "prefix:", which may hold no wildcard.'
            )

    def _refusals(self, studies: list[str]) -> list[str]:
        """Stop for broken `studies`, or under --keep-going give each a job that fails."""
        if studies and self.snakemake.stops_at_a_failure:
            _stop("\n".join(map(self.problems, studies)))
        for name in studies:
            self.refused[Path(self.root, f"{REFUSAL.format(study=name)}.log")] = self.problems(name)
        return [REFUSAL.format(study=name) for name in studies]


def _as_written(step: Step) -> Step:
    """With the paths that the rules show, before any prefix."""
    return Step(step.stage, step.study)


def python_command() -> str:
    """Starts this Python with this rdlib, whatever else the study's folder or the PATH hold."""
    command = [sys.executable, "-P"]
    if (home := str(PACKAGE.parent)) not in site.getsitepackages():
        search_path = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
        command = ["env", f"PYTHONPATH={search_path}", *command]
    return shlex.join(command)


def _suits_snakemake(path: Path) -> bool:
    """Snakemake reads brackets as patterns, and fails a job whose input is dated in the future."""
    if not path.exists():  # it was removed while the job waited, and the job will say so
        return False
    dated = max(path.stat().st_mtime, path.lstat().st_mtime)
    return dated <= time.time() and set(str(path)).isdisjoint("{}<>")


def _not_found(key: str, path: Path) -> str:
    try:
        others = sorted(file.name for file in path.parent.iterdir() if file.name[0] != ".")
    except OSError:
        others = []
    remedy = suggestion(path.name, others) if others else f'Correct "{key}".'
    return f'the {key} file "{path}" does not exist. {remedy}'


def _stop(message: str) -> NoReturn:
    """Snakemake would wrap any other exception in a traceback."""
    raise SystemExit(message)
