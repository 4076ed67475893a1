import os
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from rdlib.pipeline.installed import workflow_folder
from rdlib.pipeline.job import Job
from rdlib.pipeline.resources import resources
from rdlib.pipeline.step import Step
from tests.workflow.folders import SNAKEMAKE, append, contents, edit, snakemake


def test_requests_grow_with_the_input_and_the_attempt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = Path("data.csv")
    data.touch()
    estimates, report = (Job(Step(stage, "a"), {}, ()) for stage in ("estimates", "report"))
    small = resources(estimates, data)
    os.truncate(data, 10**9)
    large = resources(estimates, data)
    assert (small.threads, large.threads) == (1, 2)
    assert resources(estimates, data, cores=2).threads == 1
    assert large.mem_mb > small.mem_mb + 2000
    assert large.runtime > small.runtime
    assert resources(estimates, data, attempt=2).mem_mb == 2 * large.mem_mb
    assert resources(report, data) == small


def test_figures_take_the_cores_that_other_studies_leave():
    plots = Job(Step("plots", "a"), {}, ())
    shares = [(2, 1), (64, 1), (6, 2), (2, 6)]
    assert [resources(plots, None, 1, *share).threads for share in shares] == [2, 4, 3, 1]


def run_as_on_a_node(folder, meanwhile):
    """Start a run, do `meanwhile`, then start a Snakemake for one job as a cluster's node does."""
    job = "--mode remote --target-jobs study_ingest:study=scholarship --nolock --cores 1"
    command = f"{meanwhile} && {shlex.join(SNAKEMAKE)} {job}"
    # Asking for the inputs of `ingest` stands for planning the job.
    wait = "lambda wildcards: [file for file in rules.ingest.input[0](wildcards) if False]"
    append(folder / "Snakefile", f"rule queue:\n  input: {wait}\n  shell: {command!r}\n")
    return snakemake(folder, "queue", "--cores", 1, check=False)


def test_a_waiting_job_runs_on_the_config_that_its_run_began_with(fresh):
    text = (fresh / "config.yaml").read_text(encoding="utf-8")
    edited = text.replace("running: score", "running: score\n    subset: age < 19", 1)
    (fresh / "edited.yaml").write_text(edited, encoding="utf-8")
    done = run_as_on_a_node(fresh, "mv edited.yaml config.yaml")
    assert done.returncode == 0, done.stdout
    stored = pd.read_parquet(fresh / "results/scholarship/data.parquet")
    assert len(stored) == len(pd.read_csv(fresh / "data/scholarship.csv"))


@pytest.mark.slow
def test_a_waiting_job_stops_if_that_config_is_lost(fresh):
    done = run_as_on_a_node(fresh, "rm -r .snakemake/rdlib")
    assert done.returncode == 1
    assert "cannot find the config that its run began with" in done.stdout
    assert not (fresh / "results").exists()


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    if not os.environ.get("RDLIB_TEST_SLURM"):
        pytest.skip("starts Slurm as root; set RDLIB_TEST_SLURM=1")
    script, folder = Path(__file__).with_name("slurm.sh"), tmp_path_factory.mktemp("slurm")
    monkeypatch.setenv("PATH", str(folder / "bin"), prepend=os.pathsep)
    subprocess.run([script, "start", folder], check=True)
    yield
    subprocess.run([script, "stop", folder], check=True)


PROFILE = ["--profile", workflow_folder() / "profiles/slurm"]


def test_slurm_gives_the_results_of_a_local_run(slurm, fresh, finished_original):
    snakemake(fresh, *PROFILE)
    states = subprocess.check_output(["squeue", "-h", "--states=all", "--format=%T"], text=True)
    assert states.split() == ["COMPLETED"] * len(list(fresh.glob("results/**/.stamps/*")))
    assert contents(fresh / "results") == contents(finished_original / "results")


def test_a_failure_on_slurm_is_explained_on_the_terminal(slurm, fresh):
    edit(fresh / "config.yaml", "running: score", "running: scor")
    done = snakemake(fresh, "results/scholarship/data.parquet", *PROFILE, check=False)
    assert done.returncode == 1
    assert 'Did you mean "score"?' in done.stdout
