import html
import re
import shutil
from types import UnionType
from typing import get_args

import pytest

from pipeline.config import Config
from pipeline.findings import Code, Finding
from pipeline.report import assumptions, glossary
from pipeline.report.contents import Contents
from pipeline.report.findings import arrange_findings
from pipeline.results.stored import read_results
from tests.report.stores import AWKWARD_NAMES, MARKUP


def text_of(path, section):
    """The words of one section, with single spaces between them."""
    found = re.search(rf'<section id="{section}">(.*?)</section>', path.read_text("utf-8"), re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", re.sub("</?(b|bdi|strong)>", "", found))).split())


def test_the_sections_come_in_order_with_the_verdict_first(report):
    order = "verdict damage record matrices spectra curves comparison events quality assumptions"
    assert re.findall(r'<section id="(\w+)"', report("steady").read_text("utf-8")) == order.split()


def test_the_verdict_gives_the_life_with_the_time_and_coverage_behind_it(report):
    # 1,000 cycles of N = 8e6 in 8,001 s: a life of 2.028 years, and 24.65 lives in 50 years.
    verdict = text_of(report("steady"), "verdict")
    assert verdict.startswith("1 Verdict The fatigue life is not determined")
    assert "If that rate held 2.03 years would be left" in verdict
    assert "2.22 h observed, at 80.0 % coverage" in verdict
    assert "1.25 × 10⁻⁴ observed, 3.12 × 10⁻⁵ estimated" in verdict
    assert "Over 50 years the Miner sum is 24.7" in verdict
    assert report("steady").read_text("utf-8").count('class="alarm') == 2
    assert (
        "Short record. bar: the record is too short for a life in years or an interval (under 28 days)"
        in verdict
    )


def test_what_undermines_the_verdict_stands_right_below_it(report):
    page = report("troubled").read_text("utf-8")
    assert text_of(report("troubled"), "verdict").startswith("1 Verdict The static strength is reached")
    assert re.findall(r'class="alarm[^>]*><strong>(.*?)\.<', page[: page.index('<dl class="keys">')]) == [
        "Static strength reached",
        "Fatigue life spent",
        "Design life not met",
        "Life not determined",
        "Input skipped",
        "No data",
        "Short record",
        "Cycles outside the curve",
        "Unverified curve",
    ]


def test_no_warning_is_lost(store, report):
    shown = text_of(report("troubled"), "verdict") + text_of(report("troubled"), "quality")
    warnings = read_results(store("troubled"), lambda results: results.summary.warnings)
    assert [text for text in warnings if " ".join(text.split()) not in shown] == []


def test_findings_that_repeat_a_code_come_last():
    spikes = [Finding.of(Code.SPIKE_DAMAGE, f"spikes cause {share} %", "Look.") for share in (0.5, 2e-05, 7)]
    others = [Finding.of(code, "so it is", "Look.") for code in (Code.CLIPPING, Code.READING)]
    boxes, listed = arrange_findings(spikes + others)
    assert (boxes, [group.first for group in listed]) == ([], spikes[:1] + others + spikes[1:])


def test_what_else_gets_a_box(store):
    assert read_results(store("load_cases"), lambda own: arrange_findings(own.summary.findings))[0] == []
    codes = Code.METHODS_DISAGREE, Code.INPUT_NOT_COUNTED, Code.RUN_INCOMPLETE, Code.RELIABILITY_BELOW_TARGET
    findings = [Finding.of(code, text, "Look.") for text in "ab" for code in codes]
    boxes, listed = arrange_findings(findings)
    assert [(title, more) for title, _, more in boxes] == [
        ("Reliability below target", 1),
        ("Incomplete run", 1),
        ("Input not counted", 1),
        ("Counting methods disagree", 1),
    ]
    assert [group.first for group in listed] == findings[4:]


def test_a_channel_with_no_data_does_not_read_as_undamaged(report):
    assert f"{AWKWARD_NAMES[3]} <i>concrete TNO – – – no data 0 %" in text_of(report("troubled"), "verdict")


def test_a_spike_is_found_at_its_time(report):
    assert re.search(
        r"2025-03-01 04:10:00\.0 \d+ s \S+ 13\.8 [^:]* spike\?", text_of(report("troubled"), "events")
    )


def test_zero_damage_is_said_in_words(report):
    path = report("undamaged")
    assert "No fatigue damage was observed" in text_of(path, "verdict")
    assert "says nothing of loads that the record does not hold" in text_of(path, "verdict")
    assert "still. No cycle was counted." in text_of(path, "matrices")
    assert "quiet. No cycle does damage." in text_of(path, "events")


def test_load_cases_are_listed_and_their_events_placed_in_their_files(report):
    # 125 cycles of N = 1e6 in 1,001 s, for 100 hours a year.
    verdict = text_of(report("load_cases"), "verdict")
    assert f"{MARKUP}$x^$ 100 16.7 min 1.25 × 10⁻⁴ 0.0450 61.0 %" in verdict
    assert "Over 50 years the Miner sum is 3.69" in verdict
    assert "/100.csv 4.0 s 4 s 0 100" in text_of(report("load_cases"), "events")


def test_a_python_curve_is_said_not_to_be_drawn(report):
    assert "Curve OwnCurve cannot be rebuilt from the store" in text_of(report("own_curve"), "curves")


@pytest.mark.parametrize(
    "text",
    [
        "f_ck = 50 MPa",
        "strength_in_compression = 32 MPa",
        "permanent 1, static 1.2, fluctuating 1.3",
        "log N(f) = log N(1 Hz) + 0.65 log f, below 1 Hz",
        "Not verified.",
        "b MPa – 1 −14 MPa 0 MPa <i>concrete zero = 0.25",
        "3 h segmentation.block",
        "50 years life.design_life",
        "2000-01-01 life.start_of_service",
        "<b>record.csv",
    ],
)
def test_assumptions_are_given_with_their_units(report, text):
    assert text in text_of(report("troubled"), "assumptions")


def test_every_general_setting_has_its_meaning_in_words(store):
    summary = read_results(store("troubled"), lambda results: results.summary)
    rows = [row for rows in assumptions.general_settings(summary).values() for row in rows]
    assert [row.key for row in rows if not row.meaning] == []
    for key in glossary.MEANINGS:
        model = Config
        for part in key.split("."):
            assert part in model.model_fields, key
            model = model.model_fields[part].annotation
            model = get_args(model)[0] if isinstance(model, UnionType) else model


def test_the_keys_that_read_conditions_and_a_climate_have_their_meaning_too():
    for table, model in (("conditions", Config), ("life.climate", Config.model_fields["life"].annotation)):
        keys = get_args(model.model_fields[table.removeprefix("life.")].annotation)[0].model_fields
        assert [key for key in keys if not glossary.meaning_of(f"{table}.{key}")] == []


def test_every_alarm_stands_in_a_box():
    alarms = [Finding.of(code, "a fact", "A remedy.") for code in Code if code.severity == "alarm"]
    boxes, listed = arrange_findings(alarms)
    assert (len(boxes), listed) == (len(alarms), [])


def test_the_six_shortest_lives_are_shown_in_detail(store):
    contents = read_results(store("many"), Contents.read)
    assert [subject.name for subject in contents.detailed] == [f"gauge_0{n}" for n in (9, 8, 7, 6, 5, 4)]
    # A tenth of the life is that of 10^(1/3) = 2.15 times the stress.
    left_out = ["gauge_03", "gauge_01 (weld)", "gauge_02", "gauge_01 (steel)"]
    assert [subject.name for subject in contents.left_out] == left_out


def test_the_command_needs_the_store_alone_and_names_what_it_leaves_out(store, fatigue, tmp_path):
    alone, path = shutil.copytree(store("many"), tmp_path / "alone.zarr"), tmp_path / "new" / "a.html"
    (store("many").parent / "record.csv").unlink()
    outcome = fatigue("report", alone, "-o", path, "--channel", "gauge_02", "--title", "Pier 4")
    assert outcome == (0, "", "")
    assert "<h1>Pier 4</h1>" in path.read_text("utf-8")
    verdict = text_of(path, "verdict")
    assert "The governing channel is gauge_09" in verdict
    assert "given for gauge_02. They are left out for gauge_09, gauge_08," in verdict


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("old.pdf", [], "end its name in .html"), ("old.html", ["--channel", "rod"], "no channel 'rod'")],
)
def test_a_mistake_is_one_message_and_leaves_the_file_as_it_was(
    store, fatigue, tmp_path, name, options, message
):
    (tmp_path / name).write_text("old")
    outcome = fatigue("report", store("steady"), "-o", tmp_path / name, *options)
    assert outcome.code == 2
    assert message in outcome.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]
