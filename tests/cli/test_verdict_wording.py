"""What the terminal and the report say of a result must not mislead, or seem to contradict itself."""

import re

import pytest
from matplotlib.figure import Figure

from tests.execution.archives import BLOCK, PERMANENT, Site, plain_rainflow_damage, result, waves

X = waves(2 * BLOCK)


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "site")
    site.write("all.csv", X)
    return site


def shown(site, fatigue):
    outcome = fatigue("run", site.config, "--report", site.folder / "report.html")
    page = re.sub(r"<[^>]*>", "", (site.folder / "report.html").read_text("utf-8"))
    return " ".join((outcome.out + outcome.err).split()), " ".join(page.split())


@pytest.mark.parametrize("damage", [0.9, 0.002])
def test_a_design_life_that_is_met_names_a_level_3_that_is_not(site, fatigue, damage):
    """The procedure's factor of 1.3 on the waves takes only the larger of these sums over 1."""
    hours = damage / plain_rainflow_damage(X) / 3
    site.edit('[input]\nfiles = "archive/*"', '[cases.all]\nfiles = "archive/*"\nprobability = 1')
    site.add(f'[life]\ndesign_life = "{hours} h"')
    site.edit("f_ck = 42", 'f_ck = 42\nmethod = "rainflow"')
    printed, page = shown(site, fatigue)
    assert "Design life: met" in printed
    for words, text in (("its level 3 is NOT met", printed), ("its level 3 is not met", page)):
        assert (words in text) is (damage == 0.9)


def test_an_estimated_level_3_near_its_limit_says_that_it_cannot_decide(site):
    def third():
        return result(site.run())["screening"][-1]

    site.edit("f_ck = 42", 'f_ck = 42\nreference_period = "10 h"')
    hours = 10 / third()["utilisation"]
    for share, undecided in ((0.7, False), (0.95, True), (1.05, True), (1.4, False)):
        site.config.write_text(re.sub(r'"\S+ h"', f'"{share * hours} h"', site.config.read_text()))
        assert ("too near the limit to decide" in third()["note"]) is undecided


def test_a_life_that_is_spent_only_by_estimate_is_in_brackets(site, fatigue):
    site.edit(f"permanent = {PERMANENT:g}", "permanent = -14")
    site.add('[life]\nprior_service = "1000 years"')
    printed, page = shown(site, fatigue)
    assert "the life is not determined, but at the estimated rate it is spent" in printed
    for text in (printed, page):
        assert "(spent)" in text
        assert "A life in brackets is not determined" in text
        assert "the fatigue life is spent at the estimated rate" in text


def test_assess_asks_for_files_to_be_put_back_only_if_some_have_gone(site, fatigue):
    site.run()
    site.edit("f_ck = 42", "f_ck = 40")
    said = " ".join(fatigue("assess", site.config).err.split())
    assert "`fatigue run` reads the files, and gives the exact result. [reassessed]" in said
    assert "put back" not in said

    (site.archive / "all.csv").unlink()
    site.run()
    assert "put back" in " ".join(fatigue("assess", site.config).err.split())


@pytest.mark.parametrize("factors", ["none", "tno"])
def test_a_spectrum_within_its_limit_names_a_level_3_that_is_not_met(tmp_path, fatigue, factors):
    """By Siemes II 4.1, N is 1e5 from 0 to 12 MPa of 24, and 10^3.5 with the factor of 1.3."""
    (table := tmp_path / "spectrum.csv").write_text("min,max,count\n-12,0,1e4\n")
    settings = "--set", "f_ck=30", "--set", f"load_factors={factors}"
    printed = fatigue("spectrum", table, "--curve", "tno", *settings).out
    assert ("Miner sum 0.1 against 1: within the limit" in printed) is (factors == "none")
    assert ("its level 3 is NOT met: Miner sum 3.162" in printed) is (factors == "none")


def test_compare_brackets_a_life_that_is_not_determined(site, fatigue):
    site.run()
    printed = fatigue("compare", site.store).out
    assert re.search(r"remaining life \(years\) +\(\S+\) +\(\S+\)", printed)
    assert "A life in brackets is not determined" in printed


def test_a_curve_is_listed_as_the_kind_that_its_defaults_give(fatigue):
    listed = {own["name"]: own["kind"] for own in fatigue("curves", "--json").json["curves"]}
    built = fatigue("curves", "dnv-c502-bars", "--set", "access=none", "--json").json
    assert listed["dnv-c502-bars"] == built["kind"] == "design"


def test_an_age_is_printed_with_its_unit(fatigue):
    assert "age = 90 days" in fatigue("curves", "en1992-2", "--set", "f_ck=45", "--set", "age=90 d").out


def test_show_names_the_file_in_full(site, fatigue, monkeypatch):
    titles = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, *_, **__: titles.append(figure.axes[0].get_title("left"))
    )
    (site.archive / "all.csv").rename(site.archive / "platform_north_20241223T000000Z.csv")
    site.run()
    fatigue("show", site.config, "-o", site.folder / "worst.png")
    assert titles == ["a, from archive/platform_north_20241223T000000Z.csv"]


def test_the_figure_of_all_lives_says_that_some_are_not_determined(site, fatigue):
    for name in "bcd":
        site.add(f'[channels.{name}]\ncolumn = "a"\npermanent = -10')
    assert "Lives that are not determined are drawn at their estimated rate" in shown(site, fatigue)[1]
