"""With no climate, a life that the record cannot support is not the headline."""

import numpy as np
import pytest

import pipeline
from pipeline.cli.summary_text import print_summary
from pipeline.results.stored import read_results
from tests.climate.sites import Site, steel, waves, weibull_states

CONCRETE = {"curve": "tno", "f_ck": 60}


def daily(tmp_path, std, check):
    """One sea state is recorded on each day."""
    stress = np.full((len(std), 144), np.nan)
    stress[:, 0] = std
    time = np.flatnonzero(~np.isnan(stress.ravel()))[:, None] * 600 + np.arange(600)
    site = Site(tmp_path, [0.0, 1.0], check)
    site.config["channels"]["s"]["permanent"] = -14
    site.config["input"] = {
        "files": site.write("days.csv", {"time [s]": time.ravel(), "s": waves(std)}),
        "start": "2025-01-01",
    }
    return site


STORMS, TRAFFIC = 0.25 * weibull_states(365), np.tile([1.0, 1, 1, 1, 1, 0.6, 0.4], 52)


@pytest.mark.parametrize(
    ("std", "check", "determined"),
    [
        (STORMS, CONCRETE, False),
        (STORMS, steel(3), True),
        (STORMS[:90], steel(3), False),
        (TRAFFIC, CONCRETE, True),
        (TRAFFIC[:42], steel(5), True),
        (TRAFFIC[:20], steel(3), False),
        (np.r_[TRAFFIC[:300], 4], steel(5), False),
    ],
)
def test_which_records_determine_a_life(tmp_path, std, check, determined):
    found = daily(tmp_path, std, check).run("tno" if check is CONCRETE else "rainflow")
    assert found["life_determined"] is determined
    assert ("life_not_determined" in found["codes"]) is not determined
    assert (found["remaining_life_low_years"] is not None) is determined
    assert found["remaining_life_years"] == pytest.approx(
        max(1 - found["total_damage"], 0) / found["annual_damage"]
    )


def test_the_headline_gives_the_damage_and_the_margin_but_no_date(tmp_path, capsys):
    site = daily(tmp_path, 5 * STORMS[:10], steel(3, 12))
    site.config["life"]["design_life"] = "1 year"
    found = site.run()
    read_results(site.store, lambda results: print_summary(results.summary))
    pipeline.write_report(site.store, tmp_path / "report.html")
    printed, page = capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")
    assert f"the life is not determined. Damage so far {found['damage']:.4g}" in printed
    assert all(words in printed for words in ("[life.climate]", "Stress factor", "Design life: not shown"))
    assert "The fatigue life is not determined" in page
    assert found["end_date"] not in printed + page


def test_a_life_that_is_observed_to_be_spent_needs_no_forecast(tmp_path):
    found = daily(tmp_path, np.full(3, 1000.0), steel(3, 12)).run()
    assert (found["life_status"], found["life_determined"]) == ("spent", True)
