import math

import numpy as np
import pytest

from pipeline.life.calibration import K, Scatters

BETAS = [2.75, 3.0, 3.25, 3.5, 3.75, 4.0]

# Warner 1985, Table A.1, by r: the factor on stress, and the ratio of logarithms by log N.
TABLE_A1 = {
    1: (
        [1.08, 1.12, 1.17, 1.22, 1.28, 1.33],
        {
            5.0: [1.03, 1.04, 1.06, 1.07, 1.09, 1.10],
            6.0: [1.03, 1.05, 1.07, 1.09, 1.11, 1.14],
            6.699: [1.04, 1.06, 1.09, 1.12, 1.15, 1.18],
        },
    ),
    2: (
        [1.16, 1.24, 1.33, 1.42, 1.52, 1.63],
        {
            5.0: [1.05, 1.08, 1.10, 1.13, 1.16, 1.19],
            6.0: [1.07, 1.10, 1.14, 1.17, 1.21, 1.26],
            6.699: [1.08, 1.13, 1.17, 1.22, 1.28, 1.34],
        },
    ),
}
# Table B.1, by s(log stress): the factor on cycles, and the ratio of logarithms by log stress.
TABLE_B1 = {
    0.053: (
        [1.85, 2.12, 2.43, 2.79, 3.21, 3.68],
        {1.0: [1.05, 1.06, 1.07, 1.08, 1.09, 1.11], 1.3: [1.06, 1.07, 1.09, 1.10, 1.11, 1.13]},
    ),
    0.106: (
        [2.58, 3.20, 3.96, 4.91, 6.07, 7.52],
        {1.0: [1.08, 1.10, 1.12, 1.14, 1.16, 1.18], 1.3: [1.10, 1.12, 1.15, 1.17, 1.20, 1.23]},
    ),
}


def factor_of_logs(margin, beta, log_median):
    """The ratio of the logarithms (Eqs. A.4 and B.8), for a median resistance of 10^log_median."""
    resistance = log_median - K * margin.resistance
    action = resistance - margin.log_factor(beta)
    return resistance / action if action > 0 else None


@pytest.mark.parametrize("r", TABLE_A1)
def test_table_a1(r):
    margin = Scatters(stress_scatter=r * 0.053).margin("stress")
    factors, of_logs = TABLE_A1[r]
    assert [margin.factor(beta) for beta in BETAS] == pytest.approx(factors, abs=0.01)
    for log_n, printed in of_logs.items():
        ours = [factor_of_logs(margin, beta, 2.814 - 0.282 * log_n) for beta in BETAS]
        assert ours == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize("scatter", TABLE_B1)
def test_table_b1(scatter):
    margin = Scatters(stress_scatter=scatter).margin("cycle")
    factors, of_logs = TABLE_B1[scatter]
    assert [margin.factor(beta) for beta in BETAS] == pytest.approx(factors, rel=0.02)
    for log_stress, printed in of_logs.items():
        ours = [factor_of_logs(margin, beta, 9.390 - 3.119 * log_stress) for beta in BETAS]
        assert ours == pytest.approx(printed, abs=0.01)


def test_equation_23_with_correlation_is_the_variance_of_a_sample():
    scatters = Scatters(stress_scatter=0.1, count_scatter=0.2, correlation=0.6)
    rng = np.random.default_rng(0)
    stress, count = rng.multivariate_normal([0, 0], [[0.01, 0.012], [0.012, 0.04]], 200_000).T
    sampled = np.std(rng.normal(0, 0.175, len(count)) - 3.119 * stress - count)
    assert scatters.margin("cycle").deviation == pytest.approx(sampled, rel=0.005)
    assert scatters.margin("damage").deviation == pytest.approx(sampled, rel=0.005)


def test_with_scatter_on_one_side_the_factor_is_1_at_the_characteristic_value():
    margin = Scatters(stress_scatter=0).margin("damage")
    assert margin.factor(1.64) == pytest.approx(1)
    assert math.log10(margin.factor(3.64)) == pytest.approx(2 * 0.175)
