import re
import tomllib
from pathlib import Path

import pytest

from pipeline.curves.catalogue import CURVES
from pipeline.damage.check import Check
from pipeline.damage.screening.catalogue import RULE_SETS

MANUAL = Path(__file__).parents[2] / "docs" / "curves.md"


def test_the_list_marks_what_is_unverified(fatigue):
    listed = fatigue("curves", "--json").json
    assert [one["name"] for one in listed["curves"]] == list(CURVES)
    assert [one["name"] for one in listed["screening"]] == list(RULE_SETS)
    table = fatigue("curves").out
    assert re.search(r"^dnv-c502 .* NO ", table, re.MULTILINE)
    assert re.search(r"^tno .* yes ", table, re.MULTILINE)


@pytest.mark.parametrize("name", sorted({*CURVES, *RULE_SETS}))
def test_everything_can_be_described(fatigue, name):
    shown = fatigue("curves", name)
    assert shown.code == 0
    assert all(key in shown.out for key in (CURVES.get(name) or RULE_SETS[name]).fields_by_key())
    assert ("NOT VERIFIED" in shown.out) == (name in CURVES and not CURVES[name].about.verified)


def test_parameters_give_the_derived_strengths(fatigue):
    described = fatigue("curves", "tno", "--set", "f_ck=42 MPa", "--json").json
    assert described["derived"]["strength_in_compression"] == pytest.approx(28.8)
    assert "f_cd_fat = 12.716" in fatigue("curves", "en1992-2", "--set", "f_ck=30").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tnoo"], "Did you mean 'tno'"),
        (["--set", "f_ck=30"], "needs the name"),
        (["tno", "--set", "f=1"], "f_ck"),
    ],
)
def test_a_wrong_name_gets_the_choices(fatigue, arguments, message):
    outcome = fatigue("curves", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_checks_in_the_manual_are_valid():
    blocks = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    tables = [table for block in blocks for table in tomllib.loads(block)["checks"].values()]
    assert [Check.parse(table).sn.name for table in tables] == ["en1992-2", "power-law", "table", "tno"]


def test_the_manual_lists_every_curve_rule_set_and_key_and_marks_the_unverified():
    text = MANUAL.read_text(encoding="utf-8")
    for name, model in [*CURVES.items(), *RULE_SETS.items()]:
        assert f"| `{name}`" in text
        assert [key for key in model.fields_by_key() if f"`{key}`" not in text] == []
    marked = set(re.findall(r"^\| `([\w-]+)` †", text, re.MULTILINE))
    assert marked == {name for name, model in CURVES.items() if not model.about.verified}
