"""Each folder vX.Y.Z holds what that release offered. Things may be added, and nothing may be lost.

interface.json is a promise, so a failure there is mended in the code. results.json holds the numbers of the
examples: when a correction changes one on purpose, change its line in the same commit and say why.
A default may change only as a correction, or if no result depends on it. It is then listed in
CHANGED_DEFAULTS and in docs/upgrading.md.
record.py pins a new release.
"""

import json
from pathlib import Path

import pytest

from tests.released.interface import TOPICS
from tests.released.losses import lost_absences, lost_facts, lost_order
from tests.released.results import results_of, tolerance

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("v*/interface.json"))
CHANGED_DEFAULTS = {
    "fatigue run": {"--scheduler = threads": "--scheduler = auto"},
    "curves en1992-2": {"alpha_cc = 1.0": "alpha_cc = 0.85"},
    "curves dnv-c502-bars": {
        'detail = "straight"': 'detail = "aggressive"',
        "gamma_m = 1.0": "gamma_m = 1.1",
    },
}


def pinned(file):
    return [
        pytest.param(name, content, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, content in json.loads((release / file).read_text(encoding="utf-8")).items()
    ]


def _near(value, relative):
    return pytest.approx(value, rel=relative, abs=0) if isinstance(value, float) else value


def test_every_topic_is_pinned():
    assert {case.values[0] for case in pinned("interface.json")} == set(TOPICS)


@pytest.mark.parametrize(("topic", "released"), pinned("interface.json"))
def test_nothing_of_the_interface_is_lost(fatigue, projects, topic, released):
    now = TOPICS[topic](fatigue, projects)
    released = {
        place: [CHANGED_DEFAULTS.get(place, {}).get(fact, fact) for fact in facts]
        for place, facts in released.items()
    }
    losses = list(lost_facts(released, now))
    if topic.endswith("columns"):
        losses += lost_order(released, now)
    if topic.startswith("json"):
        losses += lost_absences(released, now)
    assert not losses, "\n".join(losses)


@pytest.mark.parametrize(("example", "released"), pinned("results.json"))
def test_the_examples_give_the_released_results(fatigue, projects, example, released):
    now = results_of(fatigue, projects, example)
    changes = [
        f"{label}: was {value!r}, is {now.get(label, 'null or absent')}"
        for label, value in released.items()
        if now.get(label) != _near(value, tolerance(example, label))
    ]
    assert not changes, "\n".join(changes)


def test_a_loss_is_named_and_an_addition_is_not():
    released = {"worst": ["min", "max"], "runs": ["started"]}
    added = {"worst": ["min", "mean", "max"], "runs": ["started"], "intervals": ["start"]}
    assert [*lost_facts(released, added), *lost_order(released, added)] == []
    assert list(lost_facts(released, {"worst": ["min", "peak"]})) == [
        "worst: lost ['max']; new there: ['peak']",
        "runs: lost altogether",
    ]
    assert list(lost_order(released, {"worst": ["max", "min"]})) == ["worst: max now comes before min"]


def test_an_absent_key_may_not_become_null_but_a_new_key_may_be():
    released = {"run, dated: $": ["damage:float", "growth:object"], "run, no data: $": ["damage:null"]}
    now = released | {"run, no data: $": ["damage:null", "growth:null", "basis:null"]}
    assert list(lost_absences(released, now)) == ["run, no data: $: growth was absent, and is now null"]
