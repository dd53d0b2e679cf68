"""Rules of the code base as a whole, and the examples in its docs."""

import ast
import re

import numpy as np
import pytest

import pipeline
from tests.conftest import ROOT

LAYERS = [
    {"errors", "version", "arrays", "kernels", "units", "settings", "toml_file", "output_file"}
    | {"columns", "findings", "json_form", "timestamps"},
    {"counting", "segmentation", "curves", "conditioning"},
    {"records"},
    {"simulation"},
    {"damage"},
    {"life"},
    {"config"},
    {"inventory", "analysis", "store", "results", "execution"},
    {"report"},
    {"api"},
    {"cli", "__init__"},
    {"__main__"},
]
PURE = {"counting", "segmentation", "curves", "conditioning", "damage", "life"}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "pipeline").rglob("*.py"):
        own = path.relative_to(ROOT / "pipeline").parts[0].removesuffix(".py")
        for name in imports(path):
            package, other = [*name.split("."), ""][:2]
            if package == "pipeline" and other != own:
                assert height[other] < height[own] or height[own] == height[other] in (0, 7), (path, name)
            if own in PURE:
                assert not {package, other} & {"dask", "zarr", "records", "simulation"}, (path, name)
            assert own == "cli" or package not in ("rich", "typer"), (path, name)


def test_every_public_name_is_there_and_described():
    for name in set(pipeline.__all__) - {"__version__"}:
        assert getattr(pipeline, name).__doc__
        assert name in (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert not hasattr(pipeline, "load_project")


def test_open_record_and_reliability(tmp_path):
    (tmp_path / "a.csv").write_text("a [MPa]\n1\n4\n2\n")
    record = pipeline.open_record(tmp_path / "a.csv", sample_rate="2 Hz")["a"]
    assert record.chunks
    assert pipeline.count_rainflow(record).frequency.tolist() == [1, 1]

    curve = pipeline.curve("power-law", slopes=[3], log_a=12, kind="median", scatter=0.25)
    cycles = pipeline.Cycles.from_table(min=0, max=[100.0], count=[1e4])
    assert pipeline.reliability(cycles, curve, repeats=10)["beta"] == pytest.approx(-np.log10(0.1) / 0.25)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*pytest.*", PAGES[0].read_text(encoding="utf-8"), flags=re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()
