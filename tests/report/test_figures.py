import io
import warnings
from dataclasses import replace
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import date2num

from pipeline import FatigueError
from pipeline.report.contents import Contents
from pipeline.report.figures import figures
from pipeline.report.plots import record
from pipeline.report.plots.cycles import exceedance
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.stored import read_results
from tests.report.stores import AWKWARD_NAMES, START

# The steady record, with its load factor: N = 1e12 / 50^3, and 1,000 cycles in 8,001 s.
LIFE = 8e6
YEARS = LIFE / 1000 * 8001 / 31_557_600


@pytest.fixture(scope="module")
def steady(store):
    return figures(store("steady"))


def drawn(axes, label):
    return next(artist for artist in axes.get_children() if artist.get_label() == label)


def corners(patch):
    return np.concatenate([path.vertices for path in patch.get_paths()])


def seconds(days):
    return (days - date2num(START)) * 86_400


def row_names(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_damage_rises_to_the_miner_sum_and_is_projected_to_the_limit(steady):
    observed, total = (drawn(axes, "rainflow (of record)").get_xydata() for axes in steady["damage"].axes)
    assert (seconds(observed[-1, 0]), observed[-1, 1]) == pytest.approx((10_000, 1000 / LIFE))
    assert steady["damage"].axes[1].get_xlabel() == "Time from the end of the record (years)"
    assert total[-1] == pytest.approx([YEARS - 10_000 / 31_557_600, 1])


def test_the_envelope_holds_the_extremes_and_stops_at_the_gap(steady):
    axes = steady["record"].axes[0]
    envelope, gap = corners(drawn(axes, "lowest to highest stress")), corners(drawn(axes, "gap"))
    assert (envelope[:, 1].min(), envelope[:, 1].max()) == (10, 50)
    assert [seconds(gap[:, 0].min()), seconds(gap[:, 0].max())] == pytest.approx([4001, 6000])
    spans = [seconds(path.vertices[:, 0]) for path in drawn(axes, "lowest to highest stress").get_paths()]
    assert np.array([(span.min(), span.max()) for span in spans]).round().tolist() == [
        [0, 4001],
        [6000, 10_000],
    ]


def test_a_long_record_is_drawn_in_few_steps_that_keep_its_peak_and_mark_it(store):
    subject = read_results(store("steady"), Contents.read).detailed[0]
    start, ones = START.value + np.arange(100_000) * 10**8, np.ones(100_000)
    periods = {
        "start": start,
        "end": start + 10**8,
        "min": -ones,
        "max": 1 * ones,
        "mean": 0 * ones,
        "step": ones,
    }
    periods["max"][54_321] = 7
    # One rainflow cycle rises to the peak, and one falls from it.
    worst = {
        "start": start[[100, 54_321]],
        "end": start[[54_321, 90_000]],
        "min": -ones[:2],
        "max": 7 * ones[:2],
    }
    axes = record.record(
        replace(subject, tables=ChannelTables({"periods": periods, "worst": worst | {"method": ones[:2]}}))
    ).axes[0]
    envelope = corners(drawn(axes, "lowest to highest stress"))
    assert len(envelope) < 3000
    assert seconds(envelope[envelope[:, 1] == 7, 0]) == pytest.approx(5432, abs=15)
    days, stresses = drawn(axes, "worst cycles").get_data()
    assert seconds(days[stresses == 7]) == pytest.approx([5432.1, 5432.1])


def test_the_matrix_holds_every_cycle_in_the_cell_of_its_range_and_mean(steady):
    mesh = steady["matrix"].axes[1].collections[0]
    ((row, column),) = np.argwhere(mesh.get_array().filled(0) == 1000)
    (mean_from, range_from), (mean_to, range_to) = mesh.get_coordinates()[
        [row, row + 1], [column, column + 1]
    ]
    assert mean_from < 30 < mean_to
    assert range_from < 40 <= range_to


def test_exceedance_is_the_weight_at_or_above_each_range():
    ranges, weights = np.random.default_rng(1).random((2, 5000))
    sums, steps = exceedance(ranges, weights)
    for total, level in zip(sums[1::2], steps[1::2], strict=True):
        assert total == pytest.approx(weights[ranges >= level].sum())
    assert (steps[0], sums[-1]) == pytest.approx((ranges.max(), weights.sum()))
    assert len(steps) < 1100


def test_the_diagrams_are_at_design_stresses(steady):
    sn, goodman = steady["curve"].axes
    lives, ranges = drawn(sn, "curve at 1 Hz").get_data()
    assert lives == pytest.approx(1e12 / ranges**3)
    assert drawn(sn, "worst cycles").get_xydata()[0] == pytest.approx([LIFE, 50])
    assert drawn(sn, "cycles in 50 years").get_xdata()[-1] == pytest.approx(LIFE * 50 / YEARS)
    assert np.unique(drawn(goodman, "cycles").get_xydata(), axis=0).tolist() == [[112.5, 162.5]]


def test_a_curve_that_no_longer_gives_the_stored_damage_is_not_drawn(store):
    subject = read_results(store("steady"), Contents.read).detailed[0]
    assert replace(subject).rebuilt
    subject.summary.checks["steel"].curve.parameters["log_a"] += 0.001
    assert replace(subject).rebuilt is None


def test_load_cases_are_weighted_by_their_hours(store):
    found = figures(store("load_cases"))
    storm, calm = 100 * 100**3, 8000 * 20**3
    shares = [bar.get_width() for bar in found["damage"].axes[0].patches]
    assert shares == pytest.approx([100 * storm / (storm + calm), 100 * calm / (storm + calm)])
    cycles = drawn(found["spectrum"].axes[0], "rainflow (of record)").get_xdata()[-1]
    assert cycles == pytest.approx(8100 * 3600 * 125 / 1001)
    assert "reliability" in found
    assert "coverage" not in found


def test_coverage_shows_where_the_gap_is(steady):
    shares = steady["coverage"].axes[0].collections[0].get_array()[0]
    assert shares.mean() == pytest.approx(80.01)
    assert not shares[121:180].any()


def test_awkward_names_are_drawn_as_text_cut_to_fit_or_numbered(store):
    lives = figures(store("troubled"))["lives"]
    with warnings.catch_warnings(action="error"):
        lives.savefig(io.BytesIO(), format="png")
    assert row_names(lives)[1:] == [AWKWARD_NAMES[1], "no. 3", "girder_xxxxxxx…xxxxxxxxxxx_end"]


def test_axes_are_labelled_and_nothing_overlaps_or_is_cut_off(steady):
    for figure in steady.values():
        FigureCanvasAgg(figure).draw()
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        for text in (text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())):
            assert text.endswith("(MPa)") or "stress" not in text
        assert figure.axes[0].get_xlabel()


def test_figures_of_a_chosen_check_leave_matplotlib_as_it_was(store):
    before = mpl.rcParams.copy()
    lives, ranges = drawn(figures(store("many"), check="weld")["curve"].axes[0], "curve at 1 Hz").get_data()
    assert lives == pytest.approx(1e11 / ranges**3)
    assert mpl.rcParams.copy() == before


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("steady", {"channel": "bars"}, "no channel 'bars'. Did you mean 'bar'"),
        ("steady", {"check": "steal"}, "no check 'steal'. Did you mean 'steel'"),
        ("many", {"channel": "gauge_02", "check": "weld"}, "no check 'weld'"),
        ("troubled", {"channel": AWKWARD_NAMES[3]}, "no valid sample"),
    ],
)
def test_a_wrong_choice_is_named(store, name, choice, message):
    with pytest.raises(FatigueError, match=message):
        figures(store(name), **choice)
