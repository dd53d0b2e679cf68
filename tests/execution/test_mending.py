"""A store with a damaged file, whose older raw files have gone."""

import json
import shutil

import numpy as np
import pytest

from pipeline.store import mending
from tests.conftest import ROOT
from tests.execution.archives import (
    BLOCK,
    Site,
    assert_close,
    assert_same,
    codes,
    finding,
    plain_rainflow_damage,
    result,
    waves,
)

X, Y = waves(6 * BLOCK), waves(6 * BLOCK, 1)


def flip(path, share=0.5):
    data = bytearray(path.read_bytes())
    data[int(len(data) * share)] ^= 1
    path.unlink()  # It may have a second name.
    path.write_bytes(data)


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """Two channels, each with a part of three blocks whose files have gone, and one whose files are there."""
    site = Site(tmp_path_factory.mktemp("mending") / "site")
    site.add("[channels.b]\npermanent = -10")
    site.write("0.csv", X, 0, 3 * BLOCK, b=Y)
    site.run()
    (site.archive / "0.csv").unlink()
    site.write("1.csv", X, 3 * BLOCK, b=Y)
    return site, site.run()


@pytest.fixture
def before(site, counted):
    shutil.copytree(counted[0].folder, site.folder, dirs_exist_ok=True)
    return counted[1]


def root(site):
    return json.loads((site.store / "zarr.json").read_text())["attributes"]


def part(site, number, channel="a"):
    ledger = json.loads((site.store / root(site)["ledger"] / "zarr.json").read_text())["attributes"]
    return site.store / ledger["channels"][channel]["parts"][number]["name"]


def pack(site, number):
    return sorted(site.store.glob("parts/turning_points/0*"))[number]


HARM = {
    "root emptied": lambda site: (site.store / "zarr.json").write_text(""),
    "root lost": lambda site: (site.store / "zarr.json").unlink(),
    "root changed": lambda site: flip(site.store / "zarr.json", 0.9),
    "file index": lambda site: flip(site.store / root(site)["ledger"] / "pieces_int64" / "c.0.0"),
    "ledger lost": lambda site: shutil.rmtree(site.store / root(site)["ledger"]),
    "summary": lambda site: flip(site.store / root(site)["results"] / "zarr.json"),
    "periods of the results": lambda site: flip(
        site.store / root(site)["results"] / "channel_1/periods_float64/c.0.0"
    ),
    "results lost": lambda site: shutil.rmtree(site.store / "results"),
    "array at the root": lambda site: shutil.rmtree(site.store / "damage"),
    "recent part": lambda site: flip(part(site, 1)),
    "recent turning points": lambda site: flip(pack(site, 1)),
}


@pytest.mark.parametrize("harm", HARM)
def test_what_can_be_made_again_exactly_is(site, before, fatigue, harm):
    assert fatigue("verify", site.store).code == 0
    HARM[harm](site)
    assert fatigue("verify", site.store).code == 2
    assert_same(site.run(), before)
    assert fatigue("verify", site.store).code == 0


@pytest.mark.parametrize("patrolled", [True, False])
@pytest.mark.parametrize(
    "harm", [lambda path: flip(path, 0.02), lambda path: flip(path, 0.4), lambda path: path.unlink()]
)
def test_an_old_part_is_made_again_from_turning_points(site, before, fatigue, monkeypatch, harm, patrolled):
    monkeypatch.setattr(mending, "PATROL_BYTES", mending.PATROL_BYTES * patrolled)
    harm(part(site, 0))
    (found,) = fatigue("verify", site.store, "--json").json["damaged"]
    assert (found["channel"], found["start"]) == ("a", before["channels"]["a"]["start"])
    summary = site.run()
    assert_close(summary, before, 1e-5)
    assert result(summary, channel="b")["damage"] == result(before, channel="b")["damage"]
    assert "store_damaged" not in codes(summary)
    if patrolled:
        assert (finding(summary, "store_mended")["channel"], fatigue("verify", site.store).code) == ("a", 0)


def test_the_finding_names_the_file_that_was_damaged(site, before):
    flip(damaged := pack(site, 1))
    assert damaged.relative_to(site.store).as_posix() in finding(site.run(), "store_mended")["text"]


def test_lost_turning_points_cost_no_damage(site, before, at_once):
    flip(pack(site, 0), 0.01)
    assert_same(summary := site.run(), before)
    assert finding(summary, "turning_points_lost")["channel"] == "a"
    site.edit("f_ck = 42", "f_ck = 35")
    assert_close(summary := site.run(), at_once(X, site.config.read_text(), b=Y), 0.02)
    assert summary["channels"]["a"]["reassessed"]["estimated_seconds"] == 600


def test_a_loss_costs_only_its_channel_and_time_and_stays_reported(site, before, fatigue):
    part(site, 0).write_bytes(b"junk"), pack(site, 0).unlink()
    for code in (3, 0):
        outcome = fatigue("run", site.config, "--json")
        assert (outcome.code, finding(outcome.json, "store_damaged")["channel"]) == (code, "a")
        assert result(outcome.json)["damage"] == pytest.approx(
            plain_rainflow_damage(X[3 * BLOCK :]), rel=1e-12
        )
        assert result(outcome.json, channel="b")["damage"] == result(before, channel="b")["damage"]
    site.write("0.csv", X, 0, 3 * BLOCK, b=Y)
    assert_same(summary := site.run(), before)
    assert "store_damaged" not in codes(summary)


@pytest.mark.parametrize("table", ["spectrum_float32", "worst_float64", "condensed_float64"])
def test_format_1_keeps_its_damage_while_its_periods_are_sound(site, fatigue, table):
    fixture = ROOT / "tests" / "fixtures" / "format-1"
    shutil.copytree(fixture / "out.zarr", site.store)
    x = np.loadtxt(fixture / "record.csv", delimiter=",", skiprows=1, usecols=1)[: 4 * BLOCK]
    assert fatigue("verify", site.store).code == 0
    flip(next(site.store.glob(f"parts/*/{table}/c*")))
    (site.store / "zarr.json").write_text("")
    assert fatigue("verify", site.store).code == 2
    assert result(site.run())["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)
