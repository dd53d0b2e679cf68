import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from pipeline.counting.cycles import Cycles
from pipeline.curves.catalogue import curve
from pipeline.damage.miner import miner_sum
from pipeline.findings import FatigueWarning
from pipeline.intake.counts import count_rainflow, count_tno

pytestmark = pytest.mark.filterwarnings("error")
TNO = curve("tno", f_ck=30)


@pytest.mark.parametrize("count", [count_tno, count_rainflow])
@pytest.mark.parametrize(
    ("low", "high", "log_n"),
    [(-18, -13.5, 10 * 0.25 / 0.5), (0.2, 1.04, 15 / 3), (-3, 0.78, 10 * 0.5)],
    ids=["compression", "tension", "alternating"],
)
def test_a_sine_on_a_permanent_stress(count, low, high, log_n):
    wave = (high - low) / 2 * np.cos(2 * np.pi * np.arange(2001) / 20)  # 100 cycles of 0.1 Hz
    cycles, permanent = count(wave, sample_rate=2), (high + low) / 2
    whole = 100 if count is count_rainflow else 99  # TNO counting leaves out the unfinished ends
    plain = miner_sum(cycles, TNO, permanent=permanent, frequency_correction=False)
    assert plain == approx(whole / 10**log_n)
    assert miner_sum(cycles, TNO, permanent=f"{permanent} MPa") == approx(whole / 10 ** (log_n - 0.65))


def test_slow_cycles_are_corrected_no_further_than_the_floor():
    cycles = Cycles.from_table([-12], [0], [1e5], frequency=1e-4)
    with pytest.warns(FatigueWarning, match="corrected as at 0.01667 Hz"):
        assert miner_sum(cycles, TNO) == approx(60**0.65)
    assert miner_sum(cycles, TNO, min_frequency=0) == approx(1e4**0.65)


def test_load_factors_and_a_python_object():
    class Line:
        def log_n(self, low, high):
            return 10 + low

    cycles = Cycles.from_table([-1], [0], [1e3])
    assert miner_sum(cycles, Line(), permanent=-3.5, static=-1, load_factors="tno") == approx(0.1)


def test_uncovered_and_static_cycles_are_counted_in_a_warning():
    with pytest.warns(UserWarning, match="30 of 40 cycles lie outside"):
        miner_sum(Cycles.from_table([-5, 1], [0, 2], [10, 30]), curve("en1992-2", f_ck=30))
    with pytest.warns(UserWarning, match="STATIC STRENGTH REACHED in 2.5 cycle"):
        assert miner_sum(Cycles.from_table([-24], [0], [2.5]), TNO) == 2.5
