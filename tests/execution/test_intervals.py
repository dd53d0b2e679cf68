"""The table of intervals, against pandas and the `rainflow` package."""

import shutil

import numpy as np
import pandas as pd
import pytest
import rainflow

import pipeline
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, CONFIG, RATE, Site, stamps, tno_compression_damage, waves

X = waves(6 * BLOCK)
X[1500:2100] = np.nan


def intervals(store, method="rainflow"):
    return pipeline.open_table(store, "intervals").query("method == @method").set_index("start")


def assert_adds_up(store):
    totals = pipeline.open_table(store, "results").set_index("method")
    for method in ("tno", "rainflow"):
        rows, total = intervals(store, method), totals.loc[method]
        assert rows[["damage", "cycles"]].sum().tolist() == pytest.approx(
            total[["damage", "cycles"]].tolist(), rel=1e-12, abs=0
        )
        powers = (rows["equivalent_range_3"] ** 3 * rows["observed"]).sum() / rows["observed"].sum()
        assert powers ** (1 / 3) == pytest.approx(total["equivalent_range_3"], rel=1e-12)
        assert rows["observed"].sum() == pytest.approx(total["observed_years"] * 31_557_600)


@pytest.mark.parametrize("minutes", [2, 7, 30])
def test_statistics_and_damage_by_the_clock(site, minutes):
    """Seven and thirty minutes do not fit into the blocks of ten."""
    site.add(f'[counting]\ninterval = "{minutes} min"')
    site.cut(X, [0, 777, 4000, len(X)])
    site.run()
    stress = pd.Series(X, pd.DatetimeIndex(stamps(0, len(X)), tz="UTC")).dropna()
    cell = stress.index.floor(f"{minutes}min")
    found, grouped = intervals(site.store), stress.groupby(cell)
    expected = grouped.agg(["mean", "min", "max"]).assign(
        std=grouped.std(ddof=0), observed=grouped.size() / RATE
    )
    assert list(found.index) == list(expected.index)
    assert found[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())
    damage, values, place = pd.Series(0.0, expected.index), stress.to_numpy(), np.flatnonzero(~np.isnan(X))
    for _, _, count, i, j in rainflow.extract_cycles(values):
        frequency = RATE / 2 / (place[j] - place[i])
        damage[cell[j]] += count * tno_compression_damage(*sorted(values[[i, j]]), frequency)
    assert found["damage"].to_numpy() == pytest.approx(damage.to_numpy(), rel=1e-9, abs=0)
    assert_adds_up(site.store)


@pytest.mark.parametrize("keep", [True, False])
def test_another_length_is_estimated_only_without_files_and_turning_points(site, keep):
    site.add(f"[turning_points]\nkeep = {str(keep).lower()}")
    site.cut(X, [0, 3 * BLOCK, len(X)])
    site.run()
    (site.archive / "000.csv").unlink()
    site.add('[counting]\ninterval = "5 min"')
    assert [site.run()["blocks_computed"] for _ in range(2)] == [3, 0]
    assert intervals(site.store)["estimated"].tolist() == [not keep] * 6 + [False] * 6
    assert_adds_up(site.store)


def test_a_store_of_the_first_release_has_intervals_too(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "site")
    assert_adds_up(folder / "out.zarr")
    header, *rows = (folder / "record.csv").read_text().splitlines(keepends=True)
    (folder / "archive").mkdir()
    (folder / "archive" / "later.csv").write_text("".join([header, *rows[4 * BLOCK :]]))
    pipeline.run(folder / "site.toml", scheduler="sync")
    assert intervals(folder / "out.zarr")["estimated"].tolist() == [True] * 4 + [False]
    assert_adds_up(folder / "out.zarr")


def test_load_cases_name_their_files(tmp_path):
    site = Site(tmp_path / "site", CONFIG.replace("[input]", "[cases.all]\nprobability = 1"))
    site.cut(waves(3 * BLOCK), [0, BLOCK, 3 * BLOCK])
    site.run()
    rows = intervals(site.store)
    assert rows["file"].tolist() == ["archive/000.csv", "archive/001.csv", "archive/001.csv"]
    assert rows["damage"].sum() == pytest.approx(site.stored()["results"][1]["damage"], rel=1e-12, abs=0)
