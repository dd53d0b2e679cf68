import pytest
from pytest import approx  # noqa: PT013

from pipeline.curves.catalogue import curve
from tests.curves.examples import EXAMPLES

TNO = ("--curve", "tno", "--set", "f_ck=30")
ROWS = "min,max,count\n-12,0,1000\n-12,-9,1e8\n"  # log N is 5 and 10


@pytest.fixture
def spectrum(fatigue, tmp_path):
    def call(text, *arguments, name="spectrum.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return fatigue("spectrum", tmp_path / name, *arguments)

    return call


def test_each_row_gets_its_life_and_damage_and_screening_stands_beside_the_sum(spectrum):
    result = spectrum(ROWS, *TNO, "--slope", "1", "--reference-cycles", "1e6", "--json").json
    assert result["damage"] == approx(0.02)
    assert [row["log_n"] for row in result["rows"]] == approx([5, 10])
    assert [row["damage"] for row in result["rows"]] == approx([0.01, 0.01])
    assert result["equivalent_ranges"][0]["range"] == approx(300.012)
    shown = spectrum(ROWS, *TNO)
    assert (shown.code, shown.err) == (0, "")
    assert "Miner sum 0.02 against 1: within the limit" in shown.out
    assert "level 2" in shown.out


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("\ufeffMin;Max;Count\r\n-12,0;0,0;1000\r\n-12,0;-9,0;100000000\r\n\r\n", []),
        ("count\tmax [kPa]\tmin [kPa]\n1000\t0\t-12000\n1e8\t-9000\t-12000\n", []),
        ("name,min,max,count,frequency\nstorm,-12,0,1000,\ncalm,-12,-9,1e8,5\n", []),
        ("min,max,count\n0,12,1000\n9,12,1e8\n", ["sign=compression-positive"]),
        ("min,max,count\n-3,9,1000\n-3,0,1e8\n", ["permanent=-8 MPa", "static=-1"]),
        ("min,max,count\n-6,0,1000\n-6,-4.5,1e8\n", ["load_factors.fluctuating=2"]),
    ],
)
def test_the_same_spectrum_written_in_other_ways(spectrum, text, settings):
    outcome = spectrum(text, *TNO, *(f"--set={setting}" for setting in settings), "--json")
    assert (outcome.json["damage"], outcome.err) == (approx(0.02), "")


def test_frequencies_are_corrected_down_to_the_floor(spectrum):
    text = "min,max,count,frequency\n-12,0,1e5,0.1\n-12,0,1e5,0.0001\n"
    outcome = spectrum(text, *TNO, "--json")
    assert (outcome.json["damage"], outcome.json["damage_uncorrected"]) == approx((10**0.65 + 60**0.65, 2))
    assert "min_frequency" in outcome.err
    lower = spectrum(text, *TNO, "--set", "min_frequency=1e-4", "--json")
    assert lower.json["damage"] == approx(10**0.65 + 1e4**0.65)


@pytest.mark.parametrize(("name", "parameters"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_every_curve_gives_what_it_gives_in_python(spectrum, name, parameters):
    settings = [f"--set={key}={str(value).replace('True', 'true')}" for key, value in parameters.items()]
    outcome = spectrum("min,max,count\n-13,1,10\n0,150,1\n", "--curve", name, *settings, "--json")
    sn = curve(name, **parameters)
    expected = [10 * 10 ** -sn.log_n(-13, 1), 10 ** -sn.log_n(0, 150)]
    assert [row["damage"] for row in outcome.json["rows"]] == approx(expected, rel=1e-9, abs=1e-299)
    assert outcome.json["damage"] == approx(sum(expected), rel=1e-9, abs=0)
    assert ("not verified" in outcome.err) == (not sn.verified)


def test_uncovered_cycles_never_read_as_no_damage(spectrum):
    arguments = "min,max,count\n4,10,1e6\n", "--curve", "en1992-2", "--set", "f_cd_fat=20"
    outcome = spectrum(*arguments)
    assert "INCOMPLETE" in outcome.out
    assert "1,000,000 of 1,000,000 cycles lie outside" in outcome.err
    assert spectrum(*arguments, "--json").json["uncovered_cycles"] == 1e6


def test_half_a_cycle_beyond_the_strength_is_not_within_the_limit(spectrum):
    assert "against 1: the static strength is reached" in spectrum("min,max,count\n-25,0,0.5\n", *TNO).out


def test_a_misnamed_frequency_column_is_pointed_out(spectrum):
    assert "not: freq" in spectrum("min,max,count,freq\n-12,0,1,0.1\n", *TNO).err


def test_a_curve_file_takes_the_strength_from_the_command_line(spectrum, tmp_path):
    (tmp_path / "fit.toml").write_text('curve = "single-log"\na = 1.0\nb = 0.1\nkind = "median"\n')
    result = spectrum(ROWS, "--curve", tmp_path / "fit.toml", "--set", "strength=24", "--json").json
    assert [row["damage"] for row in result["rows"]] == approx([0.01, 1e-12], rel=1e-9, abs=0)
    assert result["check"]["curve"]["kind"] == "median"
    text = 'table = "spectrum.csv"\n[check]\ncurve_file = "fit.toml"\nstrength = 24\n'
    assert spectrum(text, "--json", name="case.toml").json["rows"] == result["rows"]


@pytest.mark.parametrize(
    ("name", "setting", "log_n"),
    [("en1992-2", "f_cd_fat=24", 7), ("aas-jakobsen", "f_cm=24", 0.5 / 0.0685), ("dnv-c502", "f_cd=24", 5)],
)
def test_a_strength_on_the_command_line_replaces_the_files_f_ck(spectrum, tmp_path, name, setting, log_n):
    (tmp_path / "rows.csv").write_text(ROWS)
    text = 'table = "rows.csv"\n[check]\ncurve = "tno"\nf_ck = 30\n'
    result = spectrum(text, "--curve", name, "--set", setting, "--json", name="case.toml").json
    assert result["rows"][0]["log_n"] == approx(log_n)


@pytest.mark.parametrize(
    ("rows", "name", "settings", "remedy"),
    [
        ("2,12,10", "tno", [], "give --set sign=compression-positive"),
        ("0,12,10", "en1992-2", [], "give --set sign=compression-positive"),
        ("-12,0,10", "en1992-2", ["sign=compression-positive"], "give --set sign=tension-positive"),
        ("8,12,10", "tno", ["sign=compression-positive", "permanent=5"], "Give it a minus sign"),
        ("0,1,10", "tno", [], ""),
        ("0,4,10", "en1992-2", ["permanent=-9"], ""),
    ],
)
def test_a_sign_that_looks_wrong_gets_its_remedy(spectrum, rows, name, settings, remedy):
    options = [f"--set={setting}" for setting in ("f_ck=30", *settings)]
    warned = spectrum(f"min,max,count\n{rows}\n", "--curve", name, *options).err
    assert remedy in warned if remedy else warned == ""


def test_a_spectrum_file_names_its_table_and_another_curve_keeps_only_the_facts(spectrum, tmp_path):
    (tmp_path / "rows.csv").write_text(ROWS)
    text = 'table = "rows.csv"\n[check]\ncurve = "tno"\nf_ck = 30\ngamma_m = 1.25\nload_factors = "tno"\n'
    plain = spectrum(text, "--set", "load_factors.fluctuating=1", "--json", name="case.toml").json
    assert (plain["damage"], plain["check"]["load_factors"]["static"]) == approx((0.02, 1.2))
    other = spectrum(text, "--curve", "en1992-2", "--json", name="case.toml").json
    assert other["check"]["curve"]["derived"]["f_cd_fat"] == approx(0.85 * 14.96)


def test_lists_on_the_command_line(spectrum):
    result = spectrum(ROWS, *TNO, "--set", "screening=gtg-15,fip-1985", "--json").json
    assert [one["rule"].split(":")[0] for one in result["screening"]] == ["gtg-15", "fip-1985", "fip-1985"]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (ROWS, [], "name a curve with --curve"),
        (ROWS, ["--curve", "tno"], "f_ck is required"),
        (ROWS, ["--curve", "none.toml"], "no such file"),
        (ROWS, [*TNO, "--set", "permanant=-3"], "Did you mean 'permanent'"),
        (ROWS, [*TNO, "--set", "gamma_m"], "write KEY=VALUE"),
        (ROWS, [*TNO, "--set", "gamma_m=1,5"], "gamma_m"),
        (ROWS, [*TNO, "--slope", "0"], "above 0"),
        ("min,max,cycles\n-12,0,1\n", TNO, "no column 'count'"),
        ("min,max,count\n", TNO, "no rows"),
        (ROWS + "-3,-12,5\n", TNO, "line 4: min -3 is above max -12"),
        ("min,max,count\n-2,-12,1\n-3,-9,1\n", TNO, "Exchange the two headers"),
        ("min,max,count\n12,2,1\n", [*TNO, "--set", "sign=compression-positive"], "Exchange the two"),
        (ROWS + "-12,0,-5\n", TNO, "line 4: count must be"),
        (ROWS + "-12,,5\n", TNO, "line 4, column 'max'"),
        ("min,max,count,frequency\n-12,0,1,0\n", TNO, "line 2: frequency must be"),
        ("min [kN],max [kN],count\n-12,0,1\n", TNO, "'kN' is not a unit that converts to MPa"),
        ("min [kPa],max,count\n-12000,-9000,1\n", TNO, "Give it to both"),
        ("min,max,count [1/year]\n-12,0,1\n", TNO, "plain numbers of cycles"),
    ],
)
def test_bad_input_gets_one_message(spectrum, text, arguments, message):
    outcome = spectrum(text, *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("permanent = -3", "one of the two"),
        ("[[loads]]\nload = [1, 2]\ncount = [1]\nunit_stress = -1", "for each of the 2 loads"),
        ("[permanent]\nweight = -3\nstatic = -1", "move it above"),
        ('[input]\nfiles = "a.csv"', "unknown key 'input'"),
    ],
)
def test_a_bad_spectrum_file_is_named(spectrum, text, message):
    outcome = spectrum(text, *TNO, name="case.toml")
    assert outcome.code == 2
    assert "case.toml" in outcome.err
    assert message in outcome.err
