"""Runs copies of a site, each killed or out of disk at another of its file operations.

python -m tests.execution.saboteur SITE kill|full POINTS
"""

import errno
import os
import shutil
import signal
import sys
from pathlib import Path

from pipeline.cli.app import main
from pipeline.execution import dispatch

CHANGES = {"os.mkdir", "os.rename", "os.remove", "os.rmdir", "open"}


class Saboteur:
    def __init__(self):
        self.events, self.at, self.mode = None, None, None
        sys.addaudithook(self)

    def __call__(self, event, arguments):
        if self.events is None or event not in CHANGES:
            return
        creates = event == "os.mkdir" or (event == "open" and arguments[2] & os.O_CREAT)
        if (event == "open" and not creates) or (creates and "out.zarr" not in str(arguments[0])):
            return
        self.events.append((event, str(arguments[0])))
        if self.at is not None and len(self.events) > self.at:
            if self.mode == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if creates:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(arguments[0]))

    def run(self, site):
        self.events = []
        try:
            main(["run", str(site / "site.toml"), "-q", "--scheduler", "sync", "--commit-interval", "0"])
        except SystemExit as stop:
            return stop.code or 0


def sabotage(site, mode, points):
    dispatch._MOST_TASK_VALUES, dispatch._WAVE_TASKS = 1, (4, 8)
    saboteur = Saboteur()
    assert saboteur.run(shutil.copytree(site, site.with_name("undisturbed"))) == 0
    events, saboteur.events = saboteur.events, None
    swaps = [
        number
        for number, (event, path) in enumerate(events)
        if event == "os.rename" and path.endswith("out.zarr/zarr.json.draft")
    ]
    assert len(swaps) >= 2
    around = [swap + offset for swap in swaps for offset in ((-1, 0, 1) if mode == "kill" else (-1,))]
    last = len(events) if mode == "kill" else swaps[-1]
    for at in sorted({*(at for at in around if at < last), *range(1, last, last // points)}):
        copy = shutil.copytree(site, site.with_name(f"at{at}"))
        if not (child := os.fork()):
            saboteur.at, saboteur.mode = at, mode
            os._exit(saboteur.run(copy))
        sys.stdout.write(f"{copy.name} {os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])}\n")
        sys.stdout.flush()


if __name__ == "__main__":
    sabotage(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
