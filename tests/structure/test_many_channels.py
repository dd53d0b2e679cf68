"""Defaults and patterns give what the same channels give when they are spelt out."""

import tomllib

import pytest

from pipeline.config import load_project
from pipeline.errors import FatigueError
from pipeline.structure.expansion import with_defaults
from tests.cli.test_init import filled_in
from tests.execution.archives import BLOCK, CONFIG, plain_rainflow_damage, result, waves

BASE = {"input": {"files": "*.csv"}, "checks": {"concrete": {"curve": "tno", "f_ck": 42}}}
STRAINS = dict.fromkeys(["SG1", "SG2", "SG10", "SG11"], "µm/m") | {"SG_T": "degC", "deck": "MPa"}
PATTERN = CONFIG.replace(
    "[channels.a]\npermanent = -10", '[channel_defaults]\npermanent = -10\n[channels."SG*"]'
)


def channels(columns, tables, **others):
    keys = BASE | {"channels": tables, "channel_defaults": {"permanent": -9}} | others
    return load_project(keys).with_columns(columns).config.channels


def test_the_nearer_table_wins_key_by_key():
    heat = {"coefficient": 11, "reference": 20}
    found = channels(
        STRAINS,
        {
            "sg11": {"gain": 0.03, "temperature": False},
            "SG1?": {"permanent": -12},
            "SG*": {"permanent": -10, "scf": 2, "temperature": {"column": "SG_T"}},
            "deck": {"temperature": False},
        },
        channel_defaults={"modulus": "35 GPa", "permanent": -9, "temperature": heat},
    )
    assert {name: (own.permanent, own.modulus, own.gain, own.scf) for name, own in found.items()} == {
        "sg11": (-12, None, 0.03, 2),
        "SG10": (-12, 35000, None, 2),
        "SG1": (-10, 35000, None, 2),
        "SG2": (-10, 35000, None, 2),
        "deck": (-9, None, None, 1),
    }
    assert (found["SG1"].temperature.coefficient, found["sg11"].temperature) == (11, None)


def test_a_replacement_gauge_is_no_channel_of_its_own():
    tables = {"SG*": {}, "SG1": {"recalibrations": [{"start": 60, "column": "SG1b"}]}}
    assert list(channels(dict.fromkeys(["SG1", "SG1b", "SG2"]), tables)) == ["SG1", "SG2"]


def test_exclusions_add_up_and_weights_do_not():
    defaults = {"quality": {"missing": -9999, "exclude": [[0, 1]], "spikes": "remove"}, "combine": {"A": 1}}
    assert with_defaults(
        {"quality": {"missing": [7], "exclude": [[2, 3]]}, "combine": {"B": 1}}, defaults
    ) == {
        "quality": {"missing": [-9999, 7], "exclude": [[0, 1], [2, 3]], "spikes": "remove"},
        "combine": {"B": 1},
    }


@pytest.mark.parametrize(
    ("name", "table", "columns", "expected"),
    [
        ("M*", {}, ["M*", "Mx"], ["M*"]),
        ("e[1]", {}, ["e[1]", "e1"], ["e[1]"]),
        ("SG1 [MPa]", {}, ["SG1", "SG1 M"], ["SG1 [MPa]"]),
        ("SG?", {"column": "SG1"}, ["SG1", "SG2"], ["SG?"]),
        ("SG?", {"combine": {"SG1": 1}}, ["SG1", "SG2"], ["SG?"]),
        ("e[*]", {}, ["e[1]", "e[2]", "e3"], ["e[1]", "e[2]"]),
        ("SG[1-2]", {}, ["SG1", "SG2", "SG3"], ["SG1", "SG2"]),
        ("sg* [MPa]", {}, ["ring/SG1", "T"], ["ring/SG1"]),
        ("S*", {}, ["S1", "speed"], ["S1"]),
        ("*", {"leave_out": ["T*", "b"]}, ["a", "b", "T1"], ["a"]),
    ],
)
def test_what_a_name_stands_for(name, table, columns, expected):
    assert list(channels(dict.fromkeys(columns), {name: table})) == expected


@pytest.mark.parametrize(
    ("tables", "defaults", "message"),
    [
        ({"GS*": {}}, {"permanent": 0}, r"channels\.GS\*: this pattern matches no column.*SG1, SG2"),
        ({"SG*": {"leave_out": "*"}}, {}, "every column that it matches is left out"),
        ({"SG*": {}}, {"modulus": 35}, r"channel_defaults: modulus: 35 MPa is not"),
        ({"SG*": {"permanant": 0}}, {}, r"channels\.SG\*: unknown key 'permanant'. Did you mean"),
        ({"SG*": {}}, {"column": "SG1"}, r"channel_defaults\.column"),
        ({"SG*": {}}, {}, r"channels\.SG1: check 'concrete' depends on the permanent stress"),
    ],
)
def test_a_fault_is_named_where_it_was_written(tables, defaults, message):
    with pytest.raises(FatigueError, match=message):
        channels(STRAINS, tables, channel_defaults=defaults)


def test_columns_of_gone_files_still_count_in_every_command(site, fatigue):
    x = waves(2 * BLOCK)
    site.config.write_text(PATTERN)
    first = site.write("0.csv", x, 0, BLOCK, SG1=x, SG2=2 * x)
    before = site.run()
    first.unlink()
    site.write("1.csv", x, BLOCK, sg1=x, SG3=x)
    assert list(fatigue("run", site.config, "--dry-run", "--json").json["channels"]) == ["SG1", "SG2", "SG3"]
    after = site.run()
    assert result(after, channel="SG1")["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-9)
    assert result(after, channel="SG2")["damage"] == result(before, channel="SG2")["damage"] > 0
    assert (
        fatigue("assess", site.config, "--json").json["results"]
        == fatigue("status", site.store, "--json").json["results"]
    )
    assert "turning point" in fatigue("show", site.config, "--channel", "SG2").out
    study = fatigue("sensitivity", site.config, "--json", "--length", "5 min").json
    assert [own["channel"] for own in study["verdicts"]] == ["SG3"]


def test_many_channels_fit_a_screen_and_end_with_the_verdict(site, fatigue):
    x = waves(300)
    gauges = {f"SG{n}": x * (1 + n % 7 / 10 + n / 1000) for n in range(12)}
    for n, own in enumerate(gauges.values()):
        own[: n + 1] = float("nan")
    site.config.write_text(PATTERN)
    site.write("0.csv", x, **gauges)
    brief = fatigue("run", site.config)
    lines = brief.out.splitlines()
    assert len(lines) < 22
    assert [line.split()[0] for line in lines[3:6]] == ["SG6", "SG5", "SG11"]
    assert lines[-2].startswith("Governing: SG6,")
    assert brief.err.count("[missing_samples]") == 1
    assert "SG6: 7 of 300 samples are missing" in brief.err
    assert "own figures: SG5, SG11, SG4, SG10 and 7 more." in brief.err
    full = fatigue("status", site.store, "--all")
    assert full.err.count("[missing_samples]") == 12
    assert all(f"{name} " in full.out for name in gauges)
    site.edit("-10", "-11")
    assert "SG0, SG1 and 10 more" in fatigue("run", site.config, "--dry-run").out


def test_a_dead_gauge_of_a_pattern_does_not_stop_the_sensitivity_study(site, fatigue):
    x = waves(300)
    site.config.write_text(PATTERN)
    site.write("0.csv", x, SG0=x * float("nan"), **{f"SG{n}": x * (1 + n / 10) for n in range(1, 10)})
    shown = fatigue("sensitivity", site.config, "--length", "5 min")
    assert (shown.code, "SG0: there is no valid sample" in shown.err) == (3, True)
    assert shown.out.splitlines()[3].split()[0] == "SG9"
    assert shown.out.splitlines()[-1] == "The division into periods is conservative for all 9."


def test_init_needs_few_lines_for_many_gauges(fatigue, tmp_path):
    names = [f"{ring}{n:02}" for ring in ("SG", "pile_") for n in range(60)]
    header = ["time", *(f"{name} [µm/m]" for name in names), "SG_T [degC]"]
    (tmp_path / "a.csv").write_text(
        ",".join(header) + "".join(f"\n{t}" + ",1" * 121 for t in range(3)) + "\n", "utf-8"
    )
    text = fatigue("init", tmp_path / "a.csv").out
    assert len(text.splitlines()) < 30
    columns = dict.fromkeys(names, "µm/m") | {"SG_T": "degC"}
    found = load_project(tomllib.loads(filled_in(text))).with_columns(columns).config.channels
    assert list(found) == names
    assert {(own.modulus, own.permanent) for own in found.values()} == {(35000, -9)}
