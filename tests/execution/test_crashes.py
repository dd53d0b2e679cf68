"""A run that dies at any point leaves a committed state, and the next run ends as if nothing happened."""

import copy
import os
import subprocess
import sys

import pytest

from pipeline.errors import FatigueError
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, assert_same, plain_rainflow_damage, result, waves

X = waves(7 * BLOCK)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    ("mode", "stored", "points", "code"),
    [("kill", 2, 26, -9), ("kill", 0, 4, -9), ("full", 2, 4, 2), ("full", 0, 2, 2)],
)
def test_dying_at_any_point(site, at_once, mode, stored, points, code):
    if stored:
        site.write("0.csv", X, 0, stored * BLOCK)
        site.run()
    site.write("1.csv", X, stored * BLOCK)
    command = [sys.executable, "-m", "tests.execution.saboteur", site.folder, mode, str(points)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    deaths = dict(line.split() for line in done.stdout.splitlines())
    assert set(deaths.values()) == {str(code)}
    assert len(deaths) >= (30 if points > 20 else points)
    assert done.stderr.count("No space left on device") == (len(deaths) if mode == "full" else 0)
    assert "Traceback" not in done.stderr

    expected, states = at_once(X), set()
    for name in deaths:
        victim = copy.copy(site)
        victim.config, victim.store = (site.folder.with_name(name) / own for own in ("site.toml", "out.zarr"))
        try:
            summary = victim.stored()
        except FatigueError:
            assert not stored
        else:
            samples = summary["channels"]["a"]["samples"]
            assert result(summary)["damage"] == pytest.approx(
                plain_rainflow_damage(X[:samples]), rel=1e-12, abs=0
            )
            states.add(samples // BLOCK)
        assert_same(victim.run(), expected)
        assert len(list((victim.store / "parts").iterdir())) == 3
    assert states >= ({2, 6, 7} if points > 20 else {stored + 4})
