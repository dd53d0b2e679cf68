"""From a table of tests to its fit, for the command and for Python alike."""

from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.errors import faults_in
from pipeline.life.fitting.curve_file import CurveChoice, CurveFile
from pipeline.life.fitting.fit import Fit, fit_tests
from pipeline.life.fitting.series import SeriesFacts
from pipeline.life.fitting.settings import FitSettings
from pipeline.spectra.specimen_table import SpecimenTable
from pipeline.spectra.specimens_file import read_specimens


@dataclass(frozen=True)
class FittedTable:
    name: str
    facts: SeriesFacts
    fit: Fit
    """Its findings include those on the table."""

    def curve_file(self, kind: str) -> CurveFile:
        return CurveFile(self.fit, self.facts, CurveChoice.parse({"kind": kind}).kind, self.name)


def fit_table(tests: object, facts: SeriesFacts, settings: FitSettings) -> FittedTable:
    """`tests` is a path, a DataFrame or a mapping of columns."""
    table = SpecimenTable.of(tests)
    specimens, findings = read_specimens(table, facts, ranges=settings.model == "power-law")
    with faults_in(table.origin):
        fit = fit_tests(specimens, settings)
    return FittedTable(Path(table.origin).name, facts, replace(fit, findings=findings + fit.findings))
