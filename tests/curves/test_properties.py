"""What must hold for every curve."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.curves.catalogue import CURVES, curve
from pipeline.damage.check import Check
from pipeline.damage.screening.catalogue import RULE_SETS
from pipeline.errors import FatigueError
from pipeline.json_form import json_form
from tests.curves.examples import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error")
BUILT = [curve(name, **parameters) for name, parameters in EXAMPLES]
every_curve = pytest.mark.parametrize("sn", BUILT, ids=lambda sn: sn.name)


def stress_grid(sn):
    """Fine in each side's own strength, and past it."""
    compression, tension = (min(side, 450 if sn.material == "steel" else 30) for side in sn.strengths)
    shares = np.linspace(0, 1.1, 221)[1:]
    return np.concatenate([-compression * shares[::-1], [0], tension * shares])


def test_every_curve_has_an_example():
    assert {name for name, _ in EXAMPLES} == set(CURVES)


@every_curve
def test_life_never_rises_as_a_peak_grows(sn):
    grid = stress_grid(sn)
    low, high = np.minimum.outer(grid, grid), np.maximum.outer(grid, grid)
    log_n = np.minimum(sn.log_n(low, high), 1e6)  # row: min, column: max, above the diagonal
    cycle = np.triu(np.ones_like(log_n, dtype=bool))
    # The two lower branches of this source miss each other by 0.006 at 65 MPa.
    allowed = 0.007 if sn.parameters().get("detail") == "aggressive" else 1e-9
    more_tension = (log_n[:, 1:] - log_n[:, :-1])[cycle[:, :-1] & (grid[1:] > 0)]
    more_compression = (log_n[:-1] - log_n[1:])[cycle[1:] & (grid[1:, None] < 0)]
    assert more_tension.max() <= allowed
    assert more_compression.max() <= allowed
    assert np.isfinite(sn.log_n(low, high)).any()


@every_curve
def test_a_zero_range_does_no_damage(sn):
    grid = stress_grid(sn)
    assert np.isposinf(sn.log_n(grid, grid)).all()
    assert sn.covers(grid, grid).all()


@every_curve
def test_the_static_strength_gives_one_cycle(sn):
    compression, tension = sn.strengths
    for low, high in ((-compression, 0), (-3 * compression, -2 * compression), (0, tension)):
        assert not np.isfinite(high - low) or sn.log_n(low, high) == 0


def assert_sound(sn, one, other):
    low, high = np.minimum(one, other), np.maximum(one, other)
    assert (sn.log_n(low, high) >= 0).all()
    harm = Check(curve=sn, frequency_correction="full").assess(low, high, 1.0, 0.05)
    assert ((harm.damage >= 0) & (harm.damage <= 1)).all()
    scatter = sn.scatter(low, high)
    assert scatter is None or np.isfinite(scatter).all()


@every_curve
def test_extreme_stresses_give_no_nan_or_overflow(sn):
    sizes = [0, 5e-324, 1e-300, 1e-160, 1e-9, 1, np.nextafter(1, 2), 1e9, 1e160, np.finfo(float).max]
    values = np.concatenate([sizes, np.negative(sizes)])
    assert_sound(sn, *np.meshgrid(values, values))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(-600, 600), min_size=2))
def test_any_finite_stresses_give_a_life(values):
    for sn in BUILT:
        assert_sound(sn, *np.meshgrid(values, values))


@every_curve
def test_a_cycle_without_a_life_is_either_harmless_by_the_source_or_reported(sn):
    """Near a static strength, or far into a side that has none, "no damage" must never stand alone."""
    size = 400 if sn.material == "steel" else 0.95
    compression, tension = (size * (1 if size > 1 else min(side, 25)) for side in sn.strengths)
    for low, high in ((-compression, 0), (0, tension), (-compression, tension)):
        assert np.isfinite(sn.log_n(low, high)) or not sn.covers(low, high)


@every_curve
def test_range_only_is_true_to_its_word(sn):
    grid = stress_grid(sn)
    same = np.allclose(sn.log_n(grid[:-150], grid[150:]), sn.log_n(0, grid[150:] - grid[:-150]))
    assert same == sn.range_only == (not sn.needs_permanent)


@every_curve
def test_a_curve_declares_itself_and_survives_storage(sn):
    described = json.loads(json.dumps(sn.describe(), allow_nan=False))
    assert all(described[key] for key in ("source", "material", "kind", "validity", "evidence"))
    assert described["screening"] in RULE_SETS
    assert curve(sn.name, **described["parameters"]) == sn == pickle.loads(pickle.dumps(sn))
    check = Check(curve=sn)
    assert Check.parse(json.loads(json.dumps(check.model_dump(mode="json")))) == check
    assert json.dumps(json_form(check.description, infinity=True), allow_nan=False)


@pytest.mark.parametrize("model", [*CURVES.values(), *RULE_SETS.values()], ids=lambda model: model.__name__)
def test_every_parameter_is_explained_and_is_no_key_of_a_check(model):
    assert all(model.meanings().values())
    assert not set(model.fields_by_key()) & set(Check.model_fields)


def test_log_n_broadcasts_and_takes_scalars_integers_and_read_only_arrays():
    sn = curve("tno", f_ck=30)
    assert isinstance(sn.log_n(-12, 0), float)
    peaks = np.array([[-12], [-18]], dtype=np.int8)
    peaks.flags.writeable = False
    assert sn.log_n(peaks, [0, 0, 0]).tolist() == [[5.0] * 3, [2.5] * 3]
    assert sn.log_n([], []).shape == (0,)


@pytest.mark.parametrize(
    ("low", "high", "message"),
    [
        ([-9, np.nan], [0, 0], "cycle 1: min and max must be finite"),
        (-np.inf, 0, "finite"),
        (0, -12, "min 0 is above max -12; tension is positive"),
        ([1, 2], [3, 4, 5], "matching shapes"),
    ],
)
def test_unsound_stresses_are_refused(low, high, message):
    with pytest.raises(FatigueError, match=message):
        curve("tno", f_ck=30).log_n(low, high)
