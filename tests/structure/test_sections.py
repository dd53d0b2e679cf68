"""Rings, rosettes and sums of terms, against stress fields that are known."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.conditioning import stress
from pipeline.errors import FatigueError
from tests.execution.archives import (
    BLOCK,
    CONFIG,
    codes,
    finding,
    plain_rainflow_damage,
    result,
    stamps,
    waves,
)
from tests.structure.test_loads import plain_load

SIZE = 4 * BLOCK
A, B, C = (
    np.convolve(waves(SIZE + 6, seed), np.hanning(7) / 3, "valid") * size
    for seed, size in enumerate((0.3, 1, 0.7))
)
"""MPa. They are smoothed, so that no gauge passes for noise."""
ANGLES = {"G1": 10, "G2": 100, "G3": 200, "G4": 290}
RING = 'gauges = { G1 = 10, G2 = 100, G3 = 200, G4 = 290 }\nstep = 60\nmodulus = "40 GPa"\npermanent = -10\n'


def field(angle, lever=1):
    return A + lever * (B * np.cos(np.radians(angle)) + C * np.sin(np.radians(angle)))


def strains(angles=ANGLES):
    return {name: field(angle) / 0.04 for name, angle in angles.items()}


def put(site, tables, columns, units="microstrain"):
    site.config.write_text(CONFIG.replace("[channels.a]\npermanent = -10\n", tables))
    frame = {
        f"{name} [{units if isinstance(units, str) else units[name]}]": own for name, own in columns.items()
    }
    site.put("all.csv", pd.DataFrame({"time": stamps(0, SIZE).astype(str), **frame}).to_csv(index=False))


def assert_damage(summary, channel, x, tolerance=1e-9):
    assert result(summary, channel=channel)["damage"] == pytest.approx(
        plain_rainflow_damage(x), rel=tolerance
    )


@pytest.mark.parametrize("death", ["missing", "stuck", "noise"])
def test_a_ring_reproduces_its_field_with_a_gauge_dying_midway(site, death):
    gauges, late = strains(), slice(2 * BLOCK + 333, None)
    noise = np.random.default_rng(0).normal(400, 0.5, SIZE)
    gauges["G2"][late] = {"missing": np.nan, "stuck": 77.0, "noise": noise[late]}[death]
    gauges["G3"] = gauges["G3"] * 2 + 150
    put(site, f'[rings.shaft]\n{RING}[gauges.G3]\nzero = 150\nmodulus = "20 GPa"\n', gauges)
    summary = site.run()
    assert list(summary["channels"]) == [f"shaft@{angle:03d}" for angle in range(0, 360, 60)]
    for angle in range(0, 360, 60):
        assert_damage(summary, f"shaft@{angle:03d}", field(angle))
        assert summary["channels"][f"shaft@{angle:03d}"]["coverage"] == 1
    worst = max(range(0, 360, 60), key=lambda angle: plain_rainflow_damage(field(angle)))
    (found,) = (own for own in summary["rings"]["shaft"] if own["method"] == "rainflow")
    assert (found["check"], found["angle"], found["damage"]) == (
        "concrete",
        worst,
        pytest.approx(plain_rainflow_damage(field(worst))),
    )
    assert ("gauge_missing" in codes(summary), "ring_misfit" in codes(summary)) == (death != "noise", False)


def test_with_two_gauges_left_there_is_a_gap(site):
    gauges, x = strains(), field(60)
    gauges["G1"][BLOCK:] = gauges["G2"][3 * BLOCK :] = x[3 * BLOCK :] = np.nan
    put(site, f"[rings.shaft]\n{RING}", gauges)
    assert_damage(summary := site.run(), "shaft@060", x)
    assert (
        summary["channels"]["shaft@060"]["coverage"],
        summary["channels"]["shaft@060"]["quality"]["missing"],
    ) == (0.75, BLOCK)


def test_another_radius_and_a_concentration_by_angle_also_once_the_files_have_gone(site):
    put(
        site,
        f'[rings.shaft]\n{RING}radius = "2 m"\nstress_radius = "2500 mm"\nscf = {{ 0 = 1, 120 = 1.4 }}\n',
        strains(),
    )
    summary = site.run()
    for angle, scf in (60, 1.2), (120, 1.4), (240, 1.2):
        assert_damage(summary, f"shaft@{angle:03d}", scf * field(angle, 1.25))
    (site.archive / "all.csv").unlink()
    site.edit("40 GPa", "44 GPa"), site.edit("120 = 1.4", "120 = 1.2")
    assert_damage(summary := site.run(), "shaft@060", 1.1 * 1.1 * field(60, 1.25), 1e-5)
    assert "earlier_settings" not in codes(summary)
    site.add("[gauges.G1]\nzero = 20")
    assert "gauges.G1.recalibrations" in finding(site.run(), "earlier_settings")["text"]
    axes = pipeline.figures(site.store)["polar"].axes[0]
    assert (axes.name, len(axes.lines[0].get_xdata())) == ("polar", 7)


@pytest.mark.parametrize(
    ("wrong", "words"), [(lambda x: -x, "gain, sign or angle"), (lambda x: x + 100, "zero")]
)
def test_gauges_that_contradict_each_other_are_a_finding(site, wrong, words):
    angles = ANGLES | {"G5": 150, "G6": 330}
    gauges = strains(angles)
    put(
        site,
        "[rings.shaft]\n" + RING.replace("G4 = 290", "G4 = 290, G5 = 150, G6 = 330"),
        gauges | {"G3": wrong(gauges["G3"])},
    )
    found = finding(site.run(), "ring_misfit")
    assert ("G3 most" in found["text"], words in found["remedy"]) == (True, True)


def test_each_gauge_is_tested_once_in_a_block(site, monkeypatch):
    plain = '[channels.own]\ncolumn = "G1"\nmodulus = "40 GPa"\npermanent = -10\n'
    put(site, f"[rings.shaft]\n{RING}{plain}[gauges.G1]\nzero = 5\n", strains())
    tested, examine = [], stress.examine
    monkeypatch.setattr(stress, "examine", lambda *given: tested.append(1) or examine(*given))
    assert_damage(site.run(), "own", field(10) - 0.2)
    assert len(tested) == 4 * 4


def test_a_rosette_agrees_with_mohrs_circle(site):
    sx, sy, txy, poisson = B, A, C, 0.3
    ex, ey, shear = (sx - poisson * sy) / 0.21, (sy - poisson * sx) / 0.21, 2 * (1 + poisson) * txy / 0.21
    table = "[rosettes.node]\ngauges = { R1 = 0, R2 = 45, R3 = 90 }\nstep = 22.5\n"
    table += 'modulus = "210 GPa"\npoisson = 0.3\npermanent = -10\n'
    put(site, table, {"R1": ex, "R2": (ex + ey + shear) / 2, "R3": ey})
    summary, damages = site.run(), {}
    for name, angle in {
        "000": 0,
        "022.5": 22.5,
        "090": 90,
        "157.5": 157.5,
        "045": 45,
        "135": 135,
        "067.5": 67.5,
        "112.5": 112.5,
    }.items():
        normal = (
            (sx + sy) / 2
            + (sx - sy) / 2 * np.cos(np.radians(2 * angle))
            + txy * np.sin(np.radians(2 * angle))
        )
        assert_damage(summary, f"node@{name}", normal)
        damages[angle] = plain_rainflow_damage(normal)
    assert summary["rosettes"]["node"][1]["angle"] == max(damages, key=damages.get)


def test_terms_have_their_own_gain_and_unit(site):
    terms = 'combine.N = { gain = "0.4 kPa/kN" }\n'
    terms += 'combine.M = { gain = "0.29 kPa/(kN m)", weight = -1 }\ncombine.T = 0\n'
    plain = '[channels.plain]\ncombine = { N = 1, M = 0 }\ngain = "0.4 kPa/kN"\npermanent = -10\n'
    put(
        site,
        f"[channels.base]\n{terms}permanent = -10\n{plain}",
        {"N": A / 0.4, "M": -B / 0.29e-3},
        {"N": "MN", "M": "kN m"},
    )
    assert_damage(summary := site.run(), "base", A + B)
    assert_damage(summary, "plain", A)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[rings.r]\ngauges = { G1 = 0, G2 = 90 }", "rings.r: gauges: 2 cannot tell.*at least three"),
        ("[rings.r]\ngauges = { G1 = 0, G2 = 180, G3 = 360 }", "rings.r: gauges:.*collinear"),
        ("[rings.r]\ngauges = { G1 = 0, G2 = 2.09, G3 = 4.19 }", "too close together.*in degrees"),
        (
            "[rosettes.r]\ngauges = { G1 = 0, G2 = 90, G3 = 180 }\npoisson = 0.3",
            "rosettes.r: gauges:.*parallel",
        ),
        ("[rosettes.r]\ngauges = { G1 = 0, G2 = 45, G3 = 90 }", "rosettes.r: poisson: this key is required"),
        (f"[rings.r]\n{RING}stress_radius = 3", "needs the radius of the gauges"),
        (f"[rings.r]\n{RING}stepp = 3", "unknown key 'stepp'. Did you mean 'step'"),
        (f"[rings.r]\n{RING.replace('G4', 'G9')}", "no column of numbers named 'G9'"),
        (
            f"[rings.r]\n{RING.replace('permanent = -10', '')}",
            "rings.r: check 'concrete' depends on the permanent",
        ),
        (f"[rings.r]\n{RING}[gauges.G1]\nscf = 2", "gauges.G1.scf: this belongs to the channel"),
    ],
)
def test_what_cannot_be_resolved_is_refused(site, table, message):
    put(site, table + "\n", strains())
    with pytest.raises(FatigueError, match=message):
        site.run()


def test_a_ring_with_its_section_gives_the_normal_force_and_the_moments(site):
    gauges = strains()
    gauges["G2"][2 * BLOCK + 333 :] = np.nan
    section = 'radius = "3 m"\nstress_radius = "3.2 m"\nscf = 1.3\narea = "9 m^2"\ninertia = "42 m^4"\n'
    put(site, f"[rings.shaft]\n{RING}{section}slopes = [4]\n", gauges)
    summary = site.run()
    # A stress of 1 MPa is 1,000 kN/m^2, and a moment is the stress times I / r.
    expected = {"N": 9e3 * A, "M0": 14e3 * B, "M90": 14e3 * C}
    assert {own["name"]: own["equivalent_load"] for own in summary["loads"]} == pytest.approx(
        {f"shaft.{name}": plain_load(own, 4) for name, own in expected.items()}, rel=1e-9
    )
    assert [own["unit"] for own in summary["loads"]] == ["kN", "kN*m", "kN*m"]
    assert "G2" in finding(summary, "gauge_missing")["text"]
    assert site.run()["blocks_computed"] == 0
