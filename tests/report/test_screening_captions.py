import numpy as np

from tests.report.stores import FACTORED, run, triangle, write
from tests.report.test_page import text_of


def test_the_terminal_and_the_report_name_the_period_and_the_limit_of_the_life(tmp_path, fatigue):
    # As in the steady store, 24.65 lives are used in 50 years.
    file = write(tmp_path / "record.csv", {"bar": triangle(8001, 10, 50)}, np.arange(8001))
    life = {"design_life": "100 years", "design_fatigue_factor": 4}
    store = run(tmp_path, {"bar": {"permanent": 100}}, {"steel": FACTORED}, input={"files": file}, life=life)
    assert "screening over 100 years" in fatigue("status", store).out

    page = tmp_path / "report.html"
    assert fatigue("report", store, "--output", page).code == 0
    assert "Over 100 years the Miner sum is 49.3, against a limit of 0.25." in text_of(page, "verdict")
    assert "100 years of such loads alone" in text_of(page, "verdict")
    assert "worst-cycle, over 100 years" in text_of(page, "assumptions")
