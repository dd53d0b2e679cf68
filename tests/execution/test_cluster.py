"""A real scheduler with two worker processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from pipeline.config import load_project
from pipeline.errors import FatigueError
from pipeline.execution import dispatch, schedulers, worker_version
from pipeline.execution.run import RunOptions, run_project
from pipeline.execution.schedulers import open_scheduler
from pipeline.json_form import json_form
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, CONFIG, assert_same, waves

distributed = pytest.importorskip("distributed")

X = waves(12 * BLOCK)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Lethal:
    """A curve that kills the first worker to use it, in the middle of a task."""

    def __init__(self, grave):
        self.grave, self.home = grave, os.getpid()

    def log_n(self, low, high):
        if os.getpid() != self.home:
            try:
                Path(self.grave).touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        return 12 - 3 * np.log10(high - low)


@pytest.fixture
def cluster(tmp_path):
    note = tmp_path / "scheduler.json"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", note, *LOOPBACK]
        return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    try:
        processes += [
            start("worker", "--nthreads", "1", "--no-nanny", "--death-timeout", "90") for _ in range(2)
        ]
        deadline = time.monotonic() + 90
        while not (note.exists() and note.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(note.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_also_when_a_worker_is_killed(
    site, at_once, cluster, fatigue, monkeypatch
):
    address, workers = cluster
    site.cut(X, range(0, len(X) + 1, 900))
    site.put("bad.csv", "\0\1\2" * 40)
    outcome = fatigue("run", site.config, "--scheduler", address, "--json")
    assert (outcome.code, "bad.csv" in outcome.err) == (3, True)
    (site.archive / "bad.csv").unlink()
    summary = site.run(scheduler=address)
    assert summary["blocks_computed"] == 0
    assert_same(summary, at_once(X))

    monkeypatch.setattr(dispatch, "_MOST_TASK_VALUES", 1)
    keys = tomllib.loads(CONFIG) | {"input": {"files": site.archive}}
    project = load_project(keys | {"checks": {"own": {"curve": Lethal(site.folder / "grave")}}})
    found = json_form(run_project(project, RunOptions(site.folder / "cluster.zarr", address)))
    assert sorted(str(worker.poll()) for worker in workers) == ["-9", "None"]
    assert_same(found, json_form(run_project(project, RunOptions(site.folder / "alone.zarr", "sync"))))


def test_workers_with_other_code_are_refused_and_lost_ones_are_not_waited_for(cluster, monkeypatch):
    def pretend(mark):
        worker_version.installed_version = lambda: mark

    address, workers = cluster
    monkeypatch.setattr(schedulers, "_RETURN_SECONDS", 0.3)
    monkeypatch.setattr(schedulers, "_LOOK_SECONDS", 0.05)
    with distributed.Client(address, set_as_default=False) as client, open_scheduler(address) as scheduler:
        assert scheduler.run([partial(pow, 2, 3), partial(pow, 3, 2)]) == [8, 9]
        one, _ = client.nthreads()
        client.run(pretend, "0.0.9", workers=[one])
        with (
            pytest.raises(FatigueError, match=r"a worker on .* has concrete-fatigue 0\.0\.9"),
            open_scheduler(address),
        ):
            pass
        client.run(lambda: delattr(worker_version, "installed_version"))
        with pytest.raises(FatigueError, match="has another version of concrete-fatigue, or none"):
            scheduler.run([partial(pow, 2, 3)])
        for worker in workers:
            worker.kill()
            worker.wait()
        with pytest.raises(FatigueError, match="the workers were lost"):
            scheduler.run([partial(pow, 2, 3)])


def test_no_scheduler_at_the_address(site, fatigue, monkeypatch):
    monkeypatch.setattr(schedulers, "_CONNECT_SECONDS", 0.3)
    site.write("all.csv", X)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        outcome = fatigue("run", site.config, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (outcome.code, "no dask scheduler answers" in outcome.err) == (2, True)
