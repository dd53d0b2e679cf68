"""The method of record, and the finding when the other method says something else."""

import json

import numpy as np
import pytest

import pipeline

TIME = np.arange(5 * 86400) / 1.0
WAVES = np.sin(2 * np.pi * TIME / 12)
TIDE = np.sin(2 * np.pi * TIME / (12.42 * 3600))


def analysed(stress, curve, permanent, **tables):
    found = pipeline.analyse(stress, curve, sample_rate=1, permanent=permanent, **tables)
    summary = json.loads(found.attrs["summary"])
    texts = [finding["text"] for finding in summary["findings"] if finding["code"] == "methods_disagree"]
    return next(result for result in summary["results"] if result["of_record"]), " ".join(texts)


@pytest.mark.parametrize("method", [None, "tno"])
def test_a_tide_is_counted_by_the_method_of_record_or_named(method):
    """EN 1992-2, 6.8.7: log N = 14 (1 - Emax) / sqrt(1 - R), here for one cycle a tide from -15.3
    to -1.7 MPa.
    """
    curve = pipeline.curve("en1992-2", f_ck=45, alpha_cc=1.0)
    strength = 0.85 * 45 / 1.5 * (1 - 45 / 250)
    years = 10 ** (14 * (1 - 15.3 / strength) / (1 - 1.7 / 15.3) ** 0.5) * 12.42 / 8766
    result, text = analysed(
        6.5 * TIDE + 0.3 * WAVES, curve, -8.5, check={"method": method}, life={"design_life": "1e3 years"}
    )
    assert result["method"] == (method or "rainflow")
    assert (result["remaining_life_years"] == pytest.approx(years, rel=0.15)) is (method is None)
    assert "the design life" in text
    assert "the tide" in text


@pytest.mark.parametrize(
    ("stress", "cause"),
    [
        (20 * np.sin(2 * np.pi * TIME / 86400) + 0.3 * WAVES, "temperature"),
        (10 * np.sin(2 * np.pi * TIME / 60) + 7 * np.sin(2 * np.pi * TIME / 5.3), "two peaks"),
        (10 * WAVES, None),
    ],
)
def test_a_life_that_matters_and_is_much_shorter_by_rainflow(stress, cause):
    """Both lives are under the reference period, so no verdict differs; or both are too long to matter."""
    tables = {"check": {"method": "tno", "screening": []}}
    for log_a, matters in ((6, True), (30, False)):
        _, text = analysed(
            stress,
            pipeline.curve("power-law", slopes=[1 if cause == "two peaks" else 4], log_a=log_a),
            0,
            **tables,
        )
        assert (cause in text) if cause and matters else not text


def test_a_spike_is_named_before_the_tide_that_it_stands_on():
    """Rainflow pairs the false sample with a far crest, and so takes it for a slow cycle."""
    stress = 0.5 * TIDE + 0.3 * WAVES + np.random.default_rng(0).normal(0, 0.01, len(TIME))
    stress[100_000] = -19
    _, text = analysed(stress, pipeline.curve("tno", f_ck=60), -14, check={"method": "rainflow"})
    assert "Suspected spikes cause most of the damage" in text
    assert "tide" not in text
