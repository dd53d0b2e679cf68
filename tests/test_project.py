"""Rules of the code base as a whole, and the examples in its docs."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

import numpy as np
import pytest

import pipeline
from tests.conftest import ROOT

LAYERS = [
    {"errors", "version", "arrays", "columns", "kernels", "units", "settings", "toml_file", "output_file"}
    | {"findings", "json_form", "timestamps", "spans", "notebook", "shown_figure"},
    {"counting", "segmentation", "curves", "conditioning"},
    *({name} for name in ("records", "intake", "simulation", "damage", "life", "climate", "health")),
    {"structure"},
    {"spectra", "config"},
    *({name} for name in ("inventory", "analysis", "store", "results", "execution", "report", "api")),
    {"cli", "__init__"},
    {"__main__"},
]
PURE = {"counting", "segmentation", "curves", "conditioning", "damage", "life"}
SOURCES = sorted((ROOT / "pipeline").rglob("*.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in SOURCES:
        own = path.relative_to(ROOT / "pipeline").parts[0].removesuffix(".py")
        for name in imports(path):
            package, other = [*name.split("."), ""][:2]
            if package == "pipeline" and other != own:
                assert height[other] < height[own] or height[own] == height[other] == 0, (path, name)
            if own in PURE:
                assert not {package, other} & {"dask", "zarr", "records", "simulation"}, (path, name)
            if own in ("cli", "report", "api"):
                assert not {package, other} & {"store", "inventory", "analysis", "zarr"}, (path, name)
            assert own == "cli" or package not in ("rich", "typer"), (path, name)


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checking alone, count too."""
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    graph = {
        module: {own for name in imports(path) for own in (name, name.rpartition(".")[0]) if own in modules}
        for module, path in modules.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_no_two_classes_share_a_name():
    names = [
        name for path in SOURCES for name in re.findall(r"^class _?(\w+)", path.read_text("utf-8"), re.M)
    ]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_every_public_name_is_there_and_described():
    for name in set(pipeline.__all__) - {"__version__"}:
        assert getattr(pipeline, name).__doc__
        assert f"`{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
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
