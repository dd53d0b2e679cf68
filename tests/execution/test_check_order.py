"""Stored checks are known by their content, so that their order and names cost nothing."""

import pandas as pd
import pytest
import xarray as xr

import pipeline
from tests.execution.archives import BLOCK, CONFIG, Site, plain_rainflow_damage, waves

X = waves(6 * BLOCK)
CHECKS = """
[checks."steel.3"]
curve = "power-law"
slopes = [3]
log_a = 12
[checks.twin]
curve = "tno"
f_ck = 42
miner_limit = 0.5
"""


def config(*names):
    return CONFIG.replace("permanent = -10", f"permanent = -10\nchecks = {list(names)}") + CHECKS


def test_reordered_checks_compute_nothing_even_when_the_files_have_gone(tmp_path):
    site = Site(tmp_path / "site", config("concrete", "steel.3", "twin"))
    first = site.write("0.csv", X, 0, 4 * BLOCK)
    site.run()
    first.unlink()
    site.config.write_text(config("steel.3", "twin", "concrete"))
    assert site.run()["blocks_computed"] == 0
    site.write("1.csv", X, 4 * BLOCK)
    grown = site.run()
    assert (grown["blocks_computed"], grown["blocks_reused"]) == (2, 4)

    whole = Site(tmp_path / "whole", site.config.read_text())
    whole.write("all.csv", X)
    whole.run()
    for table in ("results", "periods", "worst"):
        found, expected = (pipeline.open_table(own.store, table) for own in (site, whole))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=0)
    group = xr.open_zarr(site.store, consolidated=False).attrs["results"]
    stored = xr.open_zarr(site.store, group=f"{group}/channel_0", consolidated=False)["periods_float64"]
    damage = dict(zip(stored.attrs["fields"], stored.values, strict=True))["rainflow.2.damage"].sum()
    assert damage == pytest.approx(plain_rainflow_damage(X), rel=1e-12, abs=0)


def test_a_change_is_named_by_its_check_whatever_the_order(tmp_path, fatigue):
    site = Site(tmp_path / "site", config("concrete", "steel.3"))
    site.write("all.csv", X)
    site.run()
    site.config.write_text(config("steel.3", "concrete").replace("log_a = 12", "log_a = 11"))
    assert "a is computed again, as checks.steel.3.log_a changed." in fatigue("run", site.config).err
