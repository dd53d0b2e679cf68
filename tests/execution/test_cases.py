"""Load cases: short records that all start at zero."""

import numpy as np
import pytest

import pipeline
from tests.execution.archives import CONFIG, RATE, Site, plain_rainflow_damage, result, waves

CASES = CONFIG.replace('[input]\nfiles = "archive/*"\n', "") + (
    '[cases.calm]\nfiles = "archive/calm*"\nprobability = 0.9\nskip = "50 s"\n'
    '[cases.storm]\nfiles = "archive/storm*"\nhours_per_year = 100\n'
)
RECORDS = {"calm1": 0.5 * waves(1500, 1), "calm2": 0.5 * waves(900, 2), "storm": 1.5 * waves(2000, 3)}


@pytest.fixture
def study(tmp_path):
    site = Site(tmp_path / "study", CASES)
    for name, x in RECORDS.items():
        transient = np.where(np.arange(len(x)) < 100, 8.0 * name.startswith("calm"), 0)
        rows = "".join(f"{index / RATE},{value}\n" for index, value in enumerate(x + transient))
        site.put(f"{name}.csv", f"time [s],a [MPa]\n{rows}")
    return site


def annual_damage():
    calm = plain_rainflow_damage(RECORDS["calm1"][100:]) + plain_rainflow_damage(RECORDS["calm2"][100:])
    return calm * 0.9 * 8766 * 3600 / 1100 + plain_rainflow_damage(RECORDS["storm"]) * 100 * 3600 / 1000


def test_cases_are_counted_apart_and_weighted(study, fatigue):
    summary = study.run()
    found = result(summary)
    assert found["annual_damage"] == pytest.approx(annual_damage(), rel=1e-12, abs=0)
    assert found["remaining_life_years"] == pytest.approx(1 / annual_damage(), rel=1e-9, abs=0)
    assert [case["observed_seconds"] for case in found["cases"]] == [1100, 1000]
    assert any("cover 7,989 hours" in text for text in summary["warnings"])
    assert "storm" in fatigue("status", study.store).out
    rows = fatigue("sensitivity", study.config, "--json").json["variants"]
    assert rows[1]["damage"] == pytest.approx(annual_damage(), rel=1e-12, abs=0)


def test_new_weights_compute_no_block(study):
    before = result(study.run())["cases"]
    study.edit("hours_per_year = 100", "hours_per_year = 300")
    after = study.run()
    assert after["blocks_computed"] == 0
    assert result(after)["cases"][1]["annual_damage"] == pytest.approx(3 * before[1]["annual_damage"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("probability = 0.9", "probability = 1", "add up to"),
        ("probability = 0.9", "", "hours_per_year or probability"),
        ('"50 s"', '"1 h"', "nothing is left"),
        ("[checks", "[quality]\nexclude = [[0, 9]]\n[checks", "share no clock"),
        ("storm*", "gale*", "cases.storm.files"),
        ("[checks", '[input]\nfiles = "archive/*"\n[checks', "one of the two"),
    ],
)
def test_bad_cases(study, fatigue, old, new, message):
    study.edit(old, new)
    outcome = fatigue("run", study.config)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_an_unreadable_file_stops_a_study(study, fatigue):
    study.put("storm2.csv", "\0\1" * 99)
    outcome = fatigue("run", study.config)
    assert (outcome.code, "storm2.csv" in outcome.err) == (2, True)


def test_cases_never_replace_an_archive_whose_files_have_gone(study, fatigue):
    study.config.write_text(CONFIG.replace("archive/*", "archive/night*"))
    for night in range(2):
        study.write(f"night{night}.csv", RECORDS["storm"], 1000 * night, 1000 * (night + 1))
    study.run()
    (study.archive / "night0.csv").unlink()
    study.config.write_text(CASES)
    assert fatigue("run", study.config).code == 2
    assert fatigue("run", study.config, "--rebuild", "--forget-missing").code == 0


def test_comparison_and_tables_speak_of_the_year_and_of_each_file(study):
    study.run()
    assert pipeline.compare(study.store).totals["rainflow_damage"].item() == pytest.approx(annual_damage())
    periods = pipeline.open_table(study.store, "periods").query("method == 'rainflow'")
    assert (periods["damage"] * periods["weight"]).sum() == pytest.approx(annual_damage())
    spans = periods.groupby("file").agg({"start": "min", "end": "max"})
    assert spans.to_numpy().tolist() == [[50, 750], [50, 450], [0, 1000]]


def test_assess_says_which_side_has_load_cases_and_what_to_do(study, fatigue, tmp_path):
    study.run()
    (record := Site(tmp_path / "record")).write("all.csv", waves(300))
    assert "1 block computed" in fatigue("run", record.config).out
    for config, store, whose in ((study, record, "site.toml has"), (record, study, "out.zarr holds")):
        outcome = fatigue("assess", config.config, "--store", store.store)
        said = " ".join(outcome.err.split())
        assert (outcome.code, f"{whose} load cases" in said, "--store OTHER" in said) == (2, True, True)
