"""The commands and Python give the same numbers and findings for the same cycles."""

import warnings

import pytest

import pipeline
from pipeline.json_form import json_form
from pipeline.life.spectrum_reliability import reliability

CASES = [
    ("tno", {"f_ck": 30}, (-12, 0, 1e3, 1), []),
    ("tno", {"f_ck": 30}, (-12, 0, 1e3, 1e-3), ["frequency_floor"]),
    ("tno", {"f_ck": 30}, (-30, 0, 2, 1), ["static_strength"]),
    ("dnv-c502", {"f_ck": 45}, (-12, 1, 1e3, 1), ["uncovered_cycles", "unverified_curve"]),
    ("en1992-2", {"f_ck": 30}, (2, 12, 10, 1), ["doubtful_sign", "uncovered_cycles"]),
    ("aas-jakobsen", {"f_cm": 30}, (-18, 0, 10, 1), ["setting_ignored"]),
]


def by_command(fatigue, folder, command, name, parameters, row, *options):
    path = folder / "cycles.csv"
    path.write_text(f"min,max,count,frequency\n{','.join(map(str, row))}\n")
    settings = [f"--set={key}={value}" for key, value in parameters.items()]
    outcome = fatigue(command, path, "--curve", name, *settings, *options, "--json")
    assert all(f"{one['text']} [{one['code']}]" in outcome.err for one in outcome.json["findings"])
    return outcome.json


def by_python(function, name, parameters, row, **settings):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        result = function(pipeline.Cycles.from_table(*row), pipeline.curve(name, **parameters), **settings)
    assert all(one.category is pipeline.FatigueWarning and one.filename == __file__ for one in raised)
    return result, [(one.message.code, str(one.message)) for one in raised]


@pytest.mark.parametrize(("name", "parameters", "row", "codes"), CASES)
def test_reliability(fatigue, tmp_path, name, parameters, row, codes):
    printed = by_command(
        fatigue, tmp_path, "reliability", name, parameters, row, "--offset=1", "--scatter=0.5"
    )
    result, raised = by_python(reliability, name, parameters, row, offset=1, scatter=0.5)
    assert json_form(result) == printed
    assert raised == [(one["code"], one["text"]) for one in printed["findings"]]
    assert [code for code, _ in raised] == codes
    assert all(one["remedy"] and one["text"].endswith(one["remedy"]) for one in result["findings"])


@pytest.mark.parametrize(("name", "parameters", "row", "codes"), CASES[:4])
def test_miner_sum(fatigue, tmp_path, name, parameters, row, codes):
    printed = by_command(fatigue, tmp_path, "spectrum", name, parameters, row)
    damage, raised = by_python(pipeline.miner_sum, name, parameters, row)
    assert damage == printed["damage"]
    assert raised == [(one["code"], one["text"]) for one in printed["findings"]]
    assert [code for code, _ in raised] == codes


def test_the_remedies_for_sign_and_floor_work_in_python():
    stated = {"offset": 1, "scatter": 0.5, "sign": "compression-positive", "min_frequency": "0.001 Hz"}
    result, raised = by_python(reliability, "tno", {"f_ck": 30}, (0, 12, 1e3, 1e-3), **stated)
    assert (result["damage"], raised) == (pytest.approx(1e3 / 10 ** (5 - 3 * 0.65)), [])


def test_no_cycles_have_no_probability():
    result, raised = by_python(reliability, "tno", {"f_ck": 30}, ([], [], []), offset=1, scatter=0.5)
    assert (result["beta"], raised) == (None, [])
