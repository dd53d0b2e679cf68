"""A long record's old blocks are joined once. Here three blocks count as long."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.execution import settling
from pipeline.health.shelf import Shelf
from pipeline.results.assembly import Assembly
from tests.execution.archives import BLOCK, Site, assert_same, plain_rainflow_damage, result, waves
from tests.execution.test_mending import flip, root
from tests.execution.test_nothing_new import weather

SIZE = 6 * BLOCK
SIGNALS = {
    "waves": waves(SIZE),
    "whole counts": np.round(2 * waves(SIZE, 3)) / 2,
    "one range": np.tile([-2.0, 0, 2, 0], SIZE // 4),
    "growing": np.round(np.sin(np.arange(SIZE) / 3) * np.linspace(1, 4, SIZE), 4),
    "shrinking": np.round(np.sin(np.arange(SIZE) / 3) * np.linspace(4, 1, SIZE), 4),
}
X = SIGNALS["waves"]


@pytest.fixture
def settlings(monkeypatch):
    """Grows by one each time that old blocks are joined."""
    calls, settle = [], settling.settle
    monkeypatch.setattr(settling, "LEAST_SETTLED_BLOCKS", 1)
    monkeypatch.setattr(settling, "settle", lambda *given: calls.append(1) or settle(*given))
    return calls


@pytest.fixture
def joined_whole(tmp_path, monkeypatch):
    """The site of one run on one file, in which nothing is settled."""

    def run(x, like):
        whole = Site(tmp_path / "whole", like.config.read_text())
        whole.write("all.csv", x)
        weather(whole, "weather.csv", 1)
        with monkeypatch.context() as patch:
            patch.setattr(settling, "LEAST_SETTLED_BLOCKS", SIZE)
            whole.run()
        return whole

    return run


def nights(site, x, edges=(0, 4 * BLOCK, 5 * BLOCK, SIZE)):
    for first, stop in pairwise(edges):
        site.write(f"{first:05d}.csv", x, first, stop)
        summary = site.run()
    return summary


def assert_same_tables(found, expected):
    for table in ("periods", "intervals"):
        own, other = (pipeline.open_table(results, table) for results in (found, expected))
        pd.testing.assert_frame_equal(own, other, rtol=1e-12, atol=0)


@pytest.mark.parametrize("name", SIGNALS)
def test_nights_give_the_cycles_of_the_whole_record(site, settlings, joined_whole, name):
    summary, whole = nights(site, x := SIGNALS[name]), joined_whole(x, site)
    assert len(settlings) == 1
    assert result(summary)["damage_uncorrected"] == pytest.approx(plain_rainflow_damage(x, False), rel=1e-12)
    assert_same_tables(site.store, whole.store)
    worst = [pipeline.open_table(own.store, "worst")["damage"].tolist() for own in (site, whole)]
    assert worst[0] == worst[1]
    # The margin on stress comes from the range-mean matrix, which the old blocks have been through once more.
    assert result(summary)["stress_factor"] == pytest.approx(
        result(whole.stored())["stress_factor"], rel=1e-4
    )


MORE = {
    "repeat": '[counting.rainflow]\nresidue = "repeat"\nfrequency = "period"\ngate = 0.1',
    "climate": '[conditions]\nfiles = "weather.csv"\n[life.climate]\nfiles = "weather.csv"\nby = ["hs"]',
}


@pytest.mark.parametrize("more", MORE)
def test_so_they_do_under_other_rules_and_by_assess(site, settlings, joined_whole, more):
    site.add(MORE[more])
    weather(site, "weather.csv", 1)
    summary, whole = nights(site, X), joined_whole(X, site)
    assert len(settlings) == 1
    assert result(summary)["annual_damage"] == pytest.approx(
        result(whole.stored())["annual_damage"], rel=1e-12
    )
    assert_same_tables(site.store, whole.store)
    assert_same_tables(pipeline.assess(site.config, scheduler="sync"), whole.store)


def test_what_is_settled_is_made_again_after_any_change_to_it(site, settlings, at_once):
    def again():
        before = len(settlings)
        summary = site.run()
        assert len(settlings) == before + 1
        assert_same(summary, at_once(X, site.config.read_text()))

    site.write("late.csv", X, BLOCK)
    site.run()
    site.write("early.csv", X, 0, BLOCK)
    again()
    site.edit("f_ck = 42", "f_ck = 38")
    again()
    site.edit("checks.concrete", "checks.slab")
    again()
    for array in ("settled", "settled_between_blocks"):
        flip(site.store / root(site)["results"] / "channel_0" / array / "c.0")
        again()


def test_the_blocks_of_a_dead_gauge_stay_out(site, settlings, joined_whole, monkeypatch):
    dead = [1]
    monkeypatch.setattr(Assembly, "dead_blocks", lambda *given: given[-1][dead])
    nights(site, X, (0, 5 * BLOCK))
    dead[:] = [1, 2, 4]
    summary = nights(site, X, (5 * BLOCK, SIZE))
    left = np.where(np.isin(np.arange(SIZE) // BLOCK, dead), np.nan, X)
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(left), rel=1e-12)
    assert_same_tables(site.store, joined_whole(X, site).store)


def test_a_shelf_gives_back_what_was_put_and_changed():
    shelf, arrays = Shelf(), [np.full((40_000, 4), number, np.float32) for number in range(40)]
    numbers = [shelf.put(own.copy()) for own in arrays]
    for number in numbers[::3]:
        shelf.get(number)[5] = arrays[number][5] = np.nan
    for number in reversed(numbers):
        np.testing.assert_array_equal(shelf.get(number), arrays[number])
