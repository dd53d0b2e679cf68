from tests.conftest import ROOT
from tests.test_project import imports

ORDER = [
    "batch",
    "faults",
    "names",
    "files",
    "clock",
    "settings",
    "reader",
    "text",
    "formats",
    "probing",
    "merging",
]


def height(name):
    """The modules that serve one command or one kind of file come last."""
    return ORDER.index(name) if name in ORDER else len(ORDER)


def test_imports_within_records_point_one_way():
    folder = ROOT / "pipeline" / "records"
    for path in folder.rglob("*.py"):
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        for name in imports(path):
            if name.startswith("pipeline.records."):
                assert height(name.split(".")[2]) <= height(own), (path, name)
