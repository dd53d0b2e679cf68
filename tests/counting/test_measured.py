import numpy as np

from pipeline.intake.counts import count_rainflow, count_tno
from tests.counting.oracles import package_rows, plain_tno, rows


def test_a_measured_sea_state_counts_as_by_the_oracles(public_records):
    x = np.loadtxt(public_records / "wafo_sea.dat")[:, 1]
    assert rows(count_rainflow(x)) == package_rows(x)
    assert [row[3:] for row in rows(count_tno(x))] == plain_tno(x)
