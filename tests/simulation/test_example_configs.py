import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize("name", ["platform", "platform-waves", "viaduct", "shaft-ring"])
def test_an_example_gives_a_believable_life(fatigue, tmp_path, name):
    outcome = fatigue("run", ROOT / f"configs/{name}.toml", "--store", tmp_path / "store.zarr", "--json")
    assert outcome.code == 0
    assert 15 < min(row["remaining_life_years"] for row in outcome.json["results"]) < 300
    assert all(row["damage"] > 0 for row in outcome.json["results"])
    assert all(channel["coverage"] == pytest.approx(1) for channel in outcome.json["channels"].values())
