"""Runs on a batch queue: a real SLURM, and the job scripts of the other systems."""

import json
import os
import sys
import tomllib
from pathlib import Path

import pytest

import distvar
from distvar.engine.clusters.queue_file import read_queue_file
from tests.support import sandbox
from tests.support.desk import DISTVAR, Desk, assert_same_results, toml_document
from tests.support.markets import simulated_prices
from tests.support.services import ROOT, wait_until

SHIPPED = ROOT / "deploy" / "slurm"
CLUSTER = tomllib.loads((SHIPPED / "cluster.toml").read_text()) | {
    "jobs": 1,
    "cores": 2,
    "memory": "2GB",
    "interface": "lo",
}


def cluster_file(folder, **changes):
    settings = {key: value for key, value in (CLUSTER | changes).items() if value is not None}
    (folder / "cluster.toml").write_text(toml_document(settings))
    return folder / "cluster.toml"


@pytest.mark.slow
def test_on_slurm(tmp_path, tmp_path_factory):
    desk = Desk(tmp_path)
    desk.prices = simulated_prices(6, 420)
    desk.job |= {"models": ["t_mom"], "scenarios": 2**20}
    desk.write()
    command = ("run", "job.toml", "--cluster", "cluster.toml", "--format", "json")
    with sandbox.slurm(tmp_path_factory.mktemp("slurm")) as box:

        def queued():
            return box.run("squeue", "--noheader", "--states=PD,R", "--format=%i").stdout.split()

        def chunks():
            return len(list(desk.store.glob("status/c.*")))

        cluster_file(tmp_path, queue="nowhere")
        refused = box.run(*DISTVAR, *command, cwd=tmp_path)
        assert (refused.returncode, "sbatch refused a job" in refused.stderr) == (1, True), refused.stderr
        assert "nowhere" in refused.stderr

        # The launcher as a job, which gets the signal that comes before its wall-time limit.
        cluster_file(tmp_path)
        path = f"PATH={Path(sys.executable).parent}:{os.environ['PATH']}"
        script = (SHIPPED / "launcher.sbatch", "job.toml", "cluster.toml")
        job = box.run(path, "sbatch", "--parsable", *script, cwd=tmp_path).stdout.strip()
        wait_until(lambda: chunks() or job not in queued(), pause=0.2)
        listening = box.run("ss", "--listening", "--tcp", "--numeric", "--no-header").stdout.splitlines()
        keys = [path.stat().st_mode & 0o077 for path in tmp_path.glob("logs/.tls-*/key.pem")]
        box.run("scancel", "--batch", "--signal=TERM", job)
        wait_until(lambda: job not in queued(), pause=0.2)
        said = (tmp_path / f"slurm-{job}.out").read_text()
        assert ("ExitCode=130:0" in box.run("scontrol", "show", "job", job).stdout, queued(), keys) == (
            True,
            [],
            [0],
        ), said
        assert {line.split()[3].rpartition(":")[0] for line in listening} == {"127.0.0.1"}
        assert not any(tmp_path.glob("logs/.tls-*"))

        # Its workers' job is killed, and replaced.
        done = chunks()
        with desk.start(*command, prefix=box.prefix) as launcher:
            try:
                wait_until(lambda: chunks() > done or launcher.poll() is not None)
                box.run("scancel", "--signal=KILL", "--full", *queued())
                printed, said = launcher.communicate(timeout=180)
            finally:
                launcher.kill()
        assert (launcher.returncode, "has ended" in said, queued()) == (0, True, []), said
        assert min(json.loads(printed)[count] for count in ("reused", "computed")) > 0
    assert [run["outcome"] for run in desk.results().runs()] == ["interrupted", "finished"]
    assert_same_results(desk.results(), desk.fresh())


@pytest.mark.slow
def test_slurm_jobs_that_start_no_worker_end_the_run(desk, tmp_path_factory):
    desk.write()
    cluster_file(desk.folder, job_script_prologue="exit 1")
    with sandbox.slurm(tmp_path_factory.mktemp("slurm")) as box:
        ended = box.run(*DISTVAR, "run", "job.toml", "--cluster", "cluster.toml", cwd=desk.folder)
    assert ended.returncode == 1
    assert "without starting a worker" in ended.stderr
    assert f"keep ending before they finish a task. See their logs in {desk.folder / 'logs'}" in ended.stderr


@pytest.mark.parametrize(
    ("system", "directive"), [("slurm", "#SBATCH -p"), ("pbs", "#PBS -q"), ("sge", "#$ -q"), ("lsf", "#BSUB -q")]
)
def test_each_system_gets_its_job_script(tmp_path, monkeypatch, system, directive):
    monkeypatch.setenv("PATH", os.devnull)
    options = {"use_stdin": True, "lsf_units": "mb", "walltime": "00:10"} if system == "lsf" else {}
    file = read_queue_file(
        cluster_file(tmp_path, system=system, queue="night", job_script_prologue="module load x", **options)
    )
    script = file.job_class("tls://127.0.0.1:1", name="job1", **file.options).job_script()
    for line in (f"{directive} night", "\nmodule load x\n", "--nthreads 1", "--nworkers 2", "--interface lo"):
        assert line in script
    with pytest.raises(distvar.InputError, match=r"(sub|sbatch) is not installed"):
        Desk(tmp_path).run(cluster=tmp_path / "cluster.toml")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": "slrum"}, "line 1, system: .*Did you mean 'slurm'"),
        ({"waltime": "1:00"}, "waltime: unknown key. Did you mean 'walltime'"),
        ({"interface": None}, "interface: a cluster file needs this"),
        ({"interface": "nonesuch0"}, "no interface 'nonesuch0'"),
        ({"cores": "8"}, "whole number"),
        ({"memory": "lots"}, "cannot make a job"),
        ({"processes": 3}, "more processes than cores"),
        ({"security": False}, "unknown key"),
    ],
)
def test_a_mistake_in_a_cluster_file_is_named(desk, changes, message):
    with pytest.raises(distvar.InputError, match=message):
        desk.run(cluster=cluster_file(desk.folder, **changes))
    assert not desk.store.exists()
