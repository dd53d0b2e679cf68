"""What a notebook shows, and opening files through xarray."""

import re
import tomllib
from importlib.metadata import EntryPoint

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from nptdms import ChannelObject, TdmsWriter
from pytest import approx  # noqa: PT013

import pipeline
from tests.conftest import ROOT
from tests.counting.oracles import ASTM
from tests.curves.examples import EXAMPLES
from tests.intake.record import CURVE, DAMAGE, KEYS, KSI, STRESS, write_record

PNG = b"\x89PNG"


def test_the_table_of_cycles_shows_the_largest_with_their_unit():
    html = pipeline.count_rainflow(np.append(np.tile([0, 1], 50), 77), unit="ksi")._repr_html_()
    assert html.count("<tr>") == 11
    assert "range [ksi]" in html
    assert "<td>77</td>" in html


def test_the_plot_of_cycles_is_their_exceedance():
    figure = pipeline.count_rainflow(ASTM, unit="ksi").plot()
    (axes,) = figure.axes
    assert axes.lines[0].get_xydata()[1:-1].tolist() == [[0.5, 9], [1.5, 8], [2, 6], [3.5, 4], [4, 3]]
    assert axes.get_ylabel() == "Range (ksi)"
    assert figure._repr_png_().startswith(PNG)


def test_the_plot_of_a_curve_is_its_formula():
    axes = Figure().add_subplot()
    assert CURVE.plot(axes, color="red") is axes.figure
    cycles, ranges = axes.lines[0].get_xydata()[1:].T
    assert cycles == approx(2e6 * (100 / ranges) ** 3)
    cycles, ranges = pipeline.curve("tno", f_ck=30).plot().axes[0].lines[0].get_xydata().T
    assert np.interp(12, ranges, np.log10(cycles)) == approx(5, abs=1e-4)
    cycles, ranges = pipeline.curve("tno", f_ck=30).plot(mean="-6 MPa").axes[0].lines[0].get_xydata().T
    assert np.interp(12, ranges, np.log10(cycles)) == approx(5, abs=0.02)


def test_cycles_and_a_curve_share_the_unit_of_their_axes():
    cycles = pipeline.Cycles.from_table(0, 10, 5, unit="ksi")
    (axes,) = cycles.plot(CURVE.plot().axes[0]).axes
    assert (axes.get_ylabel(), axes.lines[1].get_ydata().max()) == ("Range (MPa)", approx(10 * KSI))
    (axes,) = CURVE.plot(cycles.plot().axes[0]).axes
    lives, ranges = axes.lines[1].get_xydata()[1:].T
    assert (axes.get_ylabel(), lives) == ("Range (ksi)", approx(2e6 * (100 / KSI / ranges) ** 3))


@pytest.mark.parametrize(("name", "parameters"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_every_curve_shows_its_source_and_has_a_line(name, parameters, axes):
    curve = pipeline.curve(name, **parameters)
    assert ("NOT VERIFIED" in curve._repr_html_()) == (not curve.verified)
    assert np.isfinite(curve.plot(axes).axes[0].lines[-1].get_xdata()).sum() > 10
    axes.lines[-1].remove()


@pytest.fixture(scope="module")
def axes():
    return Figure().add_subplot()


def test_figures_of_a_store_and_of_a_fit_show_by_themselves(tmp_path):
    files, store = str(write_record(tmp_path / "a.csv", "s [MPa]", STRESS)), str(tmp_path / "a.zarr")
    checks = {"c": {"curve": "power-law", **KEYS}}
    pipeline.run({"store": store, "input": {"files": files}, "channels": {"s": {}}, "checks": checks})
    figures = pipeline.figures(store)
    for name in set(figures) - {"matrix"}:
        del figures[name]
    assert figures._repr_html_().count("data:image/png;base64,iVBOR") == 1
    assert pipeline.fit(ROOT / "configs" / "oh-1991-flexure.csv").figure()._repr_png_().startswith(PNG)
    with pytest.raises(pipeline.FatigueError, match="path of a result store"):
        pipeline.figures(3)


@pytest.fixture
def engine():
    """The backend as the package declares it, so that the test needs no fresh install."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    return EntryPoint("fatigue", declared["xarray.backends"]["fatigue"], "xarray.backends").load()


@pytest.mark.parametrize("chunks", [None, {}])
def test_xarray_opens_a_loggers_file(engine, tmp_path, chunks):
    properties = {"wf_increment": 0.02, "unit_string": "ksi"}
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([ChannelObject("g", name, STRESS / KSI, properties) for name in "st"])
    assert engine().guess_can_open(tmp_path / "a.tdms")
    dataset = xr.open_dataset(tmp_path / "a.tdms", engine=engine, chunks=chunks, drop_variables="g/t")
    (channel,) = dataset.values()
    assert channel[[25, 0, 75]].values * KSI == approx([40, 0, -40])
    assert channel[25].values * KSI == approx(40)
    assert channel[75:0:-50].values * KSI == approx([-40, 40])
    assert dataset.time[50] == np.timedelta64(1, "s")
    assert pipeline.miner_sum(pipeline.count_rainflow(channel), CURVE) == approx(DAMAGE)


def test_xarray_passes_on_the_reading_keys(engine, tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n2\n")
    assert not engine().guess_can_open(tmp_path / "a.csv")
    assert xr.load_dataset(tmp_path / "a.csv", engine=engine, sample_rate=4).time[1] == np.timedelta64(
        250, "ms"
    )
    with pytest.raises(pipeline.FatigueError, match="give a path"), (tmp_path / "a.csv").open() as file:
        xr.open_dataset(file, engine=engine)


def test_the_examples_of_the_reference_print_what_they_say(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", code, flags=re.MULTILINE)


def test_a_result_plots_its_damage_and_other_datasets_still_refuse():
    result = pipeline.analyse(
        3 * np.sin(np.arange(4000) / 3), pipeline.curve("tno", f_ck=42), sample_rate=2, permanent=-9
    )
    assert result.plot().axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        result["damage"].sel(counting="tno").item()
    )
    with pytest.raises(ValueError, match="cannot be called directly"):
        result.isel(counting=0).plot()
