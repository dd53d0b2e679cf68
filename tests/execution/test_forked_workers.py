"""The command line's own workers. Each test starts a process, since one with threads is never forked."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import pipeline
from pipeline.execution.schedulers import open_scheduler
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, assert_same, plain_rainflow_damage, result, waves

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")

X = waves(8 * BLOCK)
RUN = """
import os, signal, sys, time
from pathlib import Path
from pipeline.cli.app import main
from pipeline.execution import dispatch, tasks

folder, fate, parent, analyse = Path(sys.argv[1]), sys.argv[2], os.getpid(), tasks.analyse_blocks

def noted(*arguments):
    assert os.getpid() != parent
    (folder / f"{os.getpid()}.pid").touch()
    if fate != "lives":
        os.kill(parent if fate == "run dies" else os.getpid(), signal.SIGKILL)
        time.sleep(600)
    return analyse(*arguments)

tasks.analyse_blocks, dispatch._MOST_TASK_VALUES = noted, 1
main(["run", str(folder / "site.toml"), "--json", "--workers", "2"])
"""


def run(site, fate):
    site.cut(X, range(0, len(X) + 1, BLOCK))
    line = [sys.executable, "-c", RUN, site.folder, fate]
    return subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=300, check=False)


JOIN = """
import os, signal, sys
from pathlib import Path
from pipeline.cli.app import main
from pipeline.execution import write_results
from pipeline.store import mending

folder, fate, parent, assemble = Path(sys.argv[1]), sys.argv[2], os.getpid(), write_results.assemble_channel

def noted(assembly, index, channel, *rest):
    assert os.getpid() != parent
    (folder / f"{channel.name}.joined").touch()
    if channel.name == "g5" and fate == "worker dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if channel.name == "g5" and fate == "disk is full":
        raise OSError(28, "No space left on device")
    return assemble(assembly, index, channel, *rest)

write_results.assemble_channel, mending.PATROL_BYTES = noted, 0
main(["run", str(folder / "site.toml"), "--json", "--workers", "2"])
"""
GAUGES = {f"g{number}": waves(len(X), number) for number in range(1, 9)}


@pytest.fixture
def many(site):
    """Nine channels, whose last block has yet to be counted."""
    site.add("".join(f"[channels.{name}]\npermanent = -10\n" for name in GAUGES))
    site.write("0.csv", X, 0, 7 * BLOCK, **GAUGES)
    site.run()
    site.write("1.csv", X, 7 * BLOCK, **GAUGES)
    return site


def join(site, fate):
    line = [sys.executable, "-c", JOIN, site.folder, fate]
    return subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=300, check=False)


@pytest.mark.parametrize("damaged", [False, True])
def test_many_channels_are_assessed_in_copies(many, at_once, damaged):
    if damaged:
        part = min((many.store / "parts" / "tables").glob("0*"), key=lambda path: path.stat().st_size)
        part.write_bytes(part.read_bytes()[: part.stat().st_size // 8])
    summary = json.loads(join(many, "lives").stdout)
    assert len(list(many.folder.glob("*.joined"))) == 9
    assert damaged == any(own["code"] == "store_mended" for own in summary["findings"])
    for name, x in GAUGES.items():
        assert result(summary, channel=name)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-11)
    assert_same(many.stored(), at_once(X, many.config.read_text(), **GAUGES))
    assert set(pipeline.open_table(many.store, "periods")["channel"]) == {"a", *GAUGES}


@pytest.mark.parametrize(
    ("fate", "message"),
    [("worker dies", "the workers were lost"), ("disk is full", "No space left on device")],
)
def test_a_failure_in_such_a_copy_leaves_the_store_as_it_was(many, fate, message):
    before, done = many.contents(), join(many, fate)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert many.contents() == before


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_forked_workers_give_the_one_answer(site, at_once):
    summary = json.loads(run(site, "lives").stdout)
    assert list(site.folder.glob("*.pid"))
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(X), rel=1e-11)
    assert_same(site.stored(), at_once(X))


@pytest.mark.parametrize("fate", ["run dies", "worker dies"])
def test_a_death_leaves_no_worker_and_no_lock(site, at_once, fate):
    done = run(site, fate)
    if fate == "worker dies":
        assert (done.returncode, "the workers were lost" in done.stderr) == (2, True)
    workers, deadline = [path.stem for path in site.folder.glob("*.pid")], time.monotonic() + 30
    while any(map(is_running, workers)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert workers
    assert not any(map(is_running, workers))
    assert_same(site.run(), at_once(X))


def test_a_process_with_another_thread_is_not_forked():
    stop = threading.Event()
    threading.Thread(target=stop.wait).start()
    try:
        with open_scheduler("auto", 2) as scheduler:
            assert scheduler.run([os.getpid] * 5) == [os.getpid()] * 5
            with scheduler.run_here([os.getpid] * 5) as done:
                assert list(done) == [os.getpid()] * 5
    finally:
        stop.set()


def test_threads_take_over_where_the_system_allows_no_process(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr("pipeline.execution.schedulers.can_fork", lambda: True)
    monkeypatch.setattr("pipeline.execution.schedulers.load_usual_kernels", lambda: None)
    monkeypatch.setattr(os, "fork", refuse)
    with open_scheduler("auto", 2) as scheduler:
        assert scheduler.run([os.getpid] * 5) == [os.getpid()] * 5
