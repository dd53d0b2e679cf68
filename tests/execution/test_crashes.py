"""A run that dies at any point leaves a committed state, and the next run ends as if nothing happened."""

import copy
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from pipeline.errors import FatigueError
from pipeline.results.verification import verify_store
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, assert_same, plain_rainflow_damage, result, waves

X = waves(7 * BLOCK)

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def sabotaged(site, mode, points, code):
    """Copies of the site, each as a run left it that died at another point."""
    command = [sys.executable, "-m", "tests.execution.saboteur", site.folder, mode, str(points)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    deaths = dict(line.split() for line in done.stdout.splitlines())
    assert set(deaths.values()) == {str(code)}
    assert done.stderr.count("No space left on device") == (len(deaths) if mode == "full" else 0)
    assert "Traceback" not in done.stderr
    victims = [copy.copy(site) for _ in deaths]
    for victim, name in zip(victims, deaths, strict=True):
        victim.config, victim.store = (site.folder.with_name(name) / own for own in ("site.toml", "out.zarr"))
    return victims


@pytest.mark.parametrize(
    ("mode", "stored", "points", "code"),
    [("kill", 2, 21, -9), ("kill", 0, 4, -9), ("full", 2, 4, 2), ("full", 0, 2, 2)],
)
def test_dying_at_any_point(site, at_once, mode, stored, points, code):
    if stored:
        site.write("0.csv", X, 0, stored * BLOCK)
        site.run()
    site.write("1.csv", X, stored * BLOCK)
    deaths = sabotaged(site, mode, points, code)
    assert len(deaths) >= (25 if points > 20 else points)
    expected, states = at_once(X), set()
    for victim in deaths:
        try:
            summary = victim.stored()
        except FatigueError:
            assert not stored
        else:
            samples = summary["channels"]["a"]["samples"]
            assert result(summary)["damage"] == pytest.approx(
                plain_rainflow_damage(X[:samples]), rel=1e-12, abs=0
            )
            if "consolidated_metadata" in (victim.store / "zarr.json").read_text():
                assert xr.open_zarr(victim.store)["samples"].values.tolist() == [samples]
            assert not verify_store(victim.store, lambda *_: None).damaged
            states.add(samples // BLOCK)
        assert_same(victim.run(), expected)
        assert len(list(victim.store.glob("parts/tables/0*"))) == 2
    assert states >= ({2, 6, 7} if points > 20 else {stored + 4})


@pytest.mark.parametrize(("mode", "code"), [("kill", -9), ("full", 2)])
def test_dying_while_format_1_is_migrated_and_changed(site, mode, code):
    fixture = ROOT / "tests" / "fixtures" / "format-1"
    shutil.copytree(fixture / "out.zarr", site.store)
    x = np.loadtxt(fixture / "record.csv", delimiter=",", skiprows=1, usecols=1)
    site.write("later.csv", x, 4 * BLOCK)
    site.edit("f_ck = 42", "f_ck = 35")
    before, deaths = site.stored(), sabotaged(site, mode, 5, code)
    after = site.run()
    for victim in deaths:
        assert result(victim.stored())["damage"] in (result(before)["damage"], result(after)["damage"])
        assert_same(victim.run(), after)
    deaths[0].edit("f_ck = 35", "f_ck = 42")
    assert result(deaths[0].run())["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)
