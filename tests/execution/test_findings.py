"""Findings are made once, and every door shows the same ones."""

import html
import json
import re
import shutil
import warnings

import numpy as np
import pytest

import pipeline
from pipeline.findings import Code
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, CONFIG, stamps, waves

X = waves(4 * BLOCK)
KEYS = {"code", "severity", "channel", "start", "end", "text", "remedy"}


def raised(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        call(*arguments, **options)
    own = [warning for warning in seen if warning.category is pipeline.FatigueWarning]
    assert {warning.filename for warning in own} <= {__file__}
    return [warning.message for warning in own]


def by_code(summary):
    return {finding["code"]: finding for finding in summary["findings"]}


@pytest.fixture
def troubled(site):
    """Crushed in the third block alone, with empty cells in the second, and a file that is no table."""
    x = X.copy()
    x[2 * BLOCK : 3 * BLOCK] *= 12
    x[BLOCK + 100 : BLOCK + 110] = np.nan
    site.write("a.csv", x)
    site.put("b.csv", "\0\1\2" * 50)
    return site


def test_every_door_shows_the_same_findings(troubled, fatigue):
    log, page = troubled.folder / "log", troubled.folder / "report.html"
    run = fatigue("run", troubled.config, "--json", "--log-file", log, "--report", page)
    findings = run.json["findings"]
    assert {"static_strength", "life_spent", "file_skipped", "missing_samples"} <= set(by_code(run.json))
    assert run.json["warnings"] == [finding["text"] for finding in findings]
    assert fatigue("status", troubled.store, "--json").json["findings"] == findings
    assert list(pipeline.open_table(troubled.store, "findings")["text"]) == run.json["warnings"]
    for finding in findings:
        assert finding.keys() >= KEYS
        assert finding["remedy"]
        assert finding["text"].endswith(finding["remedy"])
        assert f"{finding['severity']}: {finding['text']} [{finding['code']}]" in run.err
        assert finding["text"] in log.read_text()
        assert finding["text"] in html.unescape(page.read_text("utf-8"))
    for call, given in ((pipeline.run, troubled.config), (pipeline.open_results, troubled.store)):
        seen = [{key: getattr(own, key) for key in KEYS} for own in raised(call, given)]
        assert seen == [{key: finding[key] for key in KEYS} for finding in findings]


def test_a_finding_has_its_channel_and_time(troubled):
    found = by_code(troubled.run())
    times = [np.datetime64(found["missing_samples"][key][:-1]) for key in ("start", "end")]
    assert times == list(stamps(BLOCK, 2 * BLOCK)[[0, -1]])
    static = found["static_strength"]
    assert (static["channel"], static["severity"]) == ("a", "alarm")
    assert stamps(2 * BLOCK, 2 * BLOCK + 1)[0] <= np.datetime64(static["start"][:-1])
    assert found["file_skipped"]["channel"] is None


def test_quiet_prints_the_alarms_alone(troubled, fatigue):
    quiet = fatigue("run", troubled.config, "--quiet", "--json")
    alarms = [finding["code"] for finding in quiet.json["findings"] if finding["severity"] == "alarm"]
    assert re.findall(r"\[(\w+)\]$", quiet.err, re.MULTILINE) == alarms
    assert 0 < len(alarms) < len(quiet.json["findings"])


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        ("short_record", 4),
        ("warning", 4),
        ("note", 4),
        ("alarm", 0),
        ("static_strength", 0),
        ("shortrecord", 2),
    ],
)
def test_fail_on_takes_a_code_or_a_severity(site, fatigue, limit, code):
    site.write("a.csv", X)
    for command, given in (("run", site.config), ("status", site.store)):
        outcome = fatigue(command, given, "--fail-on", f"finding={limit}")
        assert outcome.code == code
        assert ("Did you mean 'short_record'" in outcome.err) == (code == 2)


def test_equal_findings_of_many_channels_merge(site):
    holed = np.where(np.arange(len(X)) == 7, np.nan, X)
    site.add("".join(f"[channels.{name}]\npermanent = -10\n" for name in "bcd"))
    site.write("all.csv", X, b=holed, c=X, d=np.roll(holed, 3 * BLOCK))
    findings = site.run()["findings"]
    (short,), (missing,) = (
        [f for f in findings if f["code"] == code] for code in ("short_record", "missing_samples")
    )
    assert (short["channel"], short["channels"]) == (None, list("abcd"))
    assert short["text"].startswith("all channels: ")
    assert (missing["channels"], missing["text"][:8]) == (["b", "d"], "b, d: 1 ")
    assert [np.datetime64(missing[key][:-1]) for key in ("start", "end")] == list(stamps(0, len(X))[[0, -1]])


def test_analyse_raises_what_a_run_finds(at_once):
    x = 12 * X
    tables = {"segmentation": {"block": "10 min", "window": "20 s", "min_period": "2 min"}}
    seen = raised(pipeline.analyse, x, pipeline.curve("tno", f_ck=42), sample_rate=2, permanent=-10, **tables)
    assert [own.code for own in seen] == [finding["code"] for finding in at_once(x)["findings"]]
    assert seen[0].code == "static_strength"


def test_a_design_life_and_a_target_that_are_missed_are_alarms(at_once):
    """Half of the life is used, so beta is log10(2) / 0.5 = 0.6."""
    life = '[life]\ndesign_life = "1e9 years"\nprior_damage = 0.5\n'
    life += "[life.reliability]\noffset = 0\nscatter = 0.5\n"
    found = by_code(at_once(X, CONFIG + life))
    assert [found[code]["severity"] for code in ("design_life_not_met", "reliability_below_target")] == [
        "alarm"
    ] * 2
    assert "life_spent" not in found


def test_a_life_that_only_the_other_method_spends_is_a_finding(at_once):
    """TNO counting does not see a swing that is slower than its periods."""
    x = 0.3 * X + 9 * np.sin(np.arange(len(X)) * 2 * np.pi / len(X))
    config = CONFIG.replace("f_ck = 42", 'f_ck = 42\nmethod = "tno"')
    tno, rainflow = (result["damage"] for result in at_once(x, config)["results"])
    assert tno < rainflow
    found = by_code(at_once(x, f"{config}[life]\nminer_limit = {(tno * rainflow) ** 0.5}\n"))
    assert "methods_disagree" in found
    assert "life_spent" not in found


def test_the_warnings_that_the_first_release_stored_become_findings(tmp_path, fatigue):
    store = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1" / "out.zarr", tmp_path / "out.zarr")
    (path,) = store.glob("results/*/zarr.json")
    group = json.loads(path.read_text())
    stored = json.loads(group["attributes"]["summary"])
    said = {
        "a: STATIC STRENGTH REACHED in 10 cycle(s) of check concrete.": "static_strength",
        "b.csv was skipped: it is not a table.": "file_skipped",
        "all channels: 3 of 4,800 samples are missing and count as gaps.": "missing_samples",
        "c.csv: rows left out: 2": "reading",
    }
    stored["results"][0]["design_life_met"] = False
    group["attributes"]["summary"] = json.dumps(stored | {"warnings": [*said, *stored["warnings"]]})
    path.write_text(json.dumps(group))
    status = fatigue("status", store, "--json", "--fail-on", "finding=static_strength")
    assert status.code == 4
    assert {finding["text"]: finding["code"] for finding in status.json["findings"]}.items() >= said.items()
    found = by_code(status.json)
    assert {"short_record", "design_life_not_met"} <= set(found)
    assert [found[code]["channel"] for code in said.values()] == ["a", None, "a", None]


def test_the_manual_explains_every_code_with_its_severity():
    page = (ROOT / "docs" / "findings.md").read_text("utf-8")
    assert dict(re.findall(r"^\| `(\w+)` \| (note|warning|alarm) \|", page, re.MULTILINE)) == {
        code.value: code.severity for code in Code
    }


def test_dropped_rows_are_counted_once_and_blamed_on_their_own_file(site):
    site.add("[channels.b]\npermanent = -10")
    site.write("0.csv", X, 0, 2 * BLOCK, b=X)
    site.write("1.csv", X, 2 * BLOCK, 3 * BLOCK, b=X)
    site.run()
    site.write("0.csv", X, 0, 2 * BLOCK, b=-X)
    header, *rows = site.write("1.csv", X, 2 * BLOCK, 3 * BLOCK, b=X).read_text().splitlines(keepends=True)
    site.put("1.csv", "".join([header, *rows[:100], *rows[150:]]))
    assert "1.csv: it was changed, and 50 rows" in by_code(site.run())["reading"]["text"]


def test_a_study_alarms_when_rainflow_alone_reaches_the_strength(site):
    """The record starts on its lowest sample, which TNO counting drops with the unfinished excursion."""
    site.add('[counting.tno]\nedges = "drop"')
    site.write("a.csv", X + np.interp(np.arange(len(X)), [0, 20], [-25, 0]))
    results = site.run()["results"]
    assert [bool(result["static_cycles"]) for result in results] == [False, True]
    assert "static_strength" in [
        own.code for own in raised(pipeline.sensitivity, site.config, scheduler="sync")
    ]
