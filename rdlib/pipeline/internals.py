"""All that we ask of Snakemake's `workflow` object, which is no public interface.

Each use says why nothing public serves. Check these first when Snakemake's version changes.
"""

from pathlib import Path
from typing import Any

_DEFAULT_RATE = (100, 1)  # jobs, in so many seconds


class Internals:
    """Snakemake as seen from one inclusion of our rules: by `include:`, or as a module."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # Snakemake renames a module's rules and moves their files, but does not tell the module.
        self._module = workflow.modifier
        self.module_name: str | None = self._module.namespace
        self.is_module = not self._module.is_main_snakefile()

    def rule_name(self, written: str) -> str:
        """The name of one of our rules after `use rule * from m as m_*`."""
        return self._module.modify_rulename(written)

    def moved(self, path: str) -> str:
        """A path of our rules after a module's `prefix:`."""
        return self._module.path_modifier.replace_prefix(path)

    # The variable `config` holds values only: not their files, which we read more safely, nor
    # whether a module was given a config.

    @property
    def config(self) -> Any:
        """The `config` of the Snakefile or module that holds our rules."""
        return self._module.globals["config"]

    @property
    def main_config(self) -> dict[str, Any]:
        return self._workflow.modifier_stack[0].globals["config"]

    @property
    def module_was_given_config(self) -> bool:
        return self._module.skip_configfile

    @property
    def option_files(self) -> list[Path]:
        """Those of --configfile."""
        return list(self._workflow.config_settings.configfiles)

    @property
    def option_values(self) -> dict[str, Any]:
        """Those of --config."""
        return dict(self._workflow.config_settings.config or {})

    @property
    def snakefile_files(self) -> list[Path]:
        """Those of `configfile:`."""
        return [Path(file) for file in self._workflow.configfiles[len(self.option_files) :]]

    def force(self, output: str) -> None:
        """Run the job that makes `output`, a path as our rules write it.

        The public way, a parameter that changes, relies on the records in .snakemake/. Without
        them, or under --rerun-triggers mtime, a stale result would pass for a current one.
        """
        self._workflow.dag.forcefiles.add(self.moved(output))

    def is_forced(self, rule: str) -> bool:
        """Snakemake does not pass --forcerun on from a rule with no outputs to its inputs."""
        return self.rule_name(rule) in {forced.name for forced in self._workflow.dag.forcerules}

    def producers(self, path: Path) -> set[str]:
        """The rules with `path` among their outputs. `rules` holds only a module's own."""
        return {rule.name for rule in self._workflow.rules if rule.is_producer(str(path))}

    def lift_default_rate_limit(self) -> None:
        """The limit protects a cluster. A local run would only wait a second for it as it ends.

        A profile cannot do this, since it would also override the limit in a cluster's profile.
        """
        settings = self._workflow.scheduling_settings
        limit = settings and settings.max_jobs_per_timespan
        if (
            limit
            and (limit.max_jobs, limit.timespan) == _DEFAULT_RATE
            and self._workflow.local_exec
        ):
            settings.max_jobs_per_timespan = None

    # No directive, and no argument of an input function, gives the command line's options.

    @property
    def stops_at_a_failure(self) -> bool:
        """Not under --keep-going, nor for commands that run no job, such as --unlock."""
        execution = self._workflow.execution_settings
        return execution is not None and not execution.keep_going

    @property
    def is_dry_run(self) -> bool:
        return self._workflow.dryrun

    @property
    def runs_jobs(self) -> bool:
        """Not in a dry run, nor under a command such as --unlock."""
        return self._workflow.execution_settings is not None and not self.is_dry_run

    @property
    def works_elsewhere(self) -> bool:
        """Whether --directory or `workdir:` has left the folder in which the run was started."""
        workflow = self._workflow
        return workflow.overwrite_workdir is not None or Path(workflow.workdir_init) != Path.cwd()

    @property
    def is_verbose(self) -> bool:
        return self._workflow.output_settings.verbose

    @property
    def is_main_process(self) -> bool:
        """If not, this Snakemake was started for one job, as on a cluster's node."""
        return self._workflow.is_main_process

    @property
    def cores(self) -> int | None:
        """The public `workflow.cores` fails where --cores was not given, as in a dry run."""
        return self._workflow.global_resources["_cores"].value
