"""Pin the current version, on the commit that is released:

    pytest tests/released/record.py

It is run by pytest for the sake of the fixtures, and only when named. A version is recorded once.
"""

import json
from pathlib import Path

import pipeline
from tests.released.interface import TOPICS
from tests.released.results import NAMES, results_of


def _text(sections):
    """JSON with one line for each place or number."""

    def dump(value):
        return json.dumps(float(f"{value:.12g}") if isinstance(value, float) else value, ensure_ascii=False)

    def lines(section):
        return ",\n".join(f"  {dump(key)}: {dump(value)}" for key, value in section.items())

    return (
        "{\n"
        + ",\n".join(f" {dump(name)}: {{\n{lines(one)}\n }}" for name, one in sections.items())
        + "\n}\n"
    )


def test_record_this_version(fatigue, projects):
    folder = Path(__file__).parent / f"v{pipeline.__version__}"
    assert not folder.exists(), f"{folder.name} is pinned already"
    interface = {name: topic(fatigue, projects) for name, topic in TOPICS.items()}
    results = {name: results_of(fatigue, projects, name) for name in NAMES}
    assert not [place for topic in interface.values() for place, facts in topic.items() if not facts]
    assert all(results.values())
    folder.mkdir()
    (folder / "interface.json").write_text(_text(interface), encoding="utf-8")
    (folder / "results.json").write_text(_text(results), encoding="utf-8")
