"""Findings for results that the first release stored, which hold only the texts of their warnings.

Its sentences will never change again, so this one migration may go by their words.
"""

import re
from dataclasses import replace
from typing import Literal

from pipeline.damage.check import CheckDescription
from pipeline.findings import Code, Finding, gravest_first, merge_channels
from pipeline.json_form import Json, from_json
from pipeline.results.channel_findings import verdict_findings
from pipeline.results.method_findings import method_findings
from pipeline.results.summary import Result, Summary

_WORDS = {
    Code.FILE_SKIPPED: " was skipped: |more files were skipped",
    Code.STATIC_STRENGTH: "STATIC STRENGTH REACHED",
    Code.LIFE_SPENT: "the fatigue life is spent",
    Code.NO_DATA: "there is no valid sample|nothing was observed, so",
    Code.INPUT_NOT_COUNTED: "input that is not counted",
    Code.UNCOVERED_CYCLES: "lie outside what curve",
    Code.UNVERIFIED_CURVE: "could not be checked against its source",
    Code.SPIKE_DAMAGE: "suspected spikes cause",
    Code.NO_DAMAGE: "no damage observed:",
    Code.SHORT_RECORD: "the record is too short",
    Code.UNEVEN_SEASONS: "seasons not seen|of the other seasons|some seasons more often",
    Code.CONCENTRATED_DAMAGE: "too few days hold any damage|most of the damage comes from",
    Code.LOW_COVERAGE: "under half of the record's span",
    Code.SERVICE_ASSUMED: "prior_damage is taken to precede|no start_of_service is given",
    Code.CASES_UNDER_A_YEAR: "the load cases cover",
    Code.MISSING_SAMPLES: "samples are missing and count as gaps",
    Code.UNDECLARED_CODE: "equal a well-known code",
    Code.OUT_OF_RANGE: "are infinite or outside",
    Code.FLAT_LINE: "lie on flat lines",
    Code.CONSTANT_STRESS: "whose stress never changes",
    Code.SPIKES: "are suspected spikes, and were kept",
    Code.SPIKES_REMOVED: "were removed as suspected spikes",
    Code.CLIPPING: "the sensor seems to clip",
    Code.MISSING_TEMPERATURE: "have no temperature|temperatures were dropped",
    Code.FILTER_EDGES: "too near a gap",
    Code.UNEVEN_SAMPLING: "are unevenly spaced in time",
    Code.COARSE_SAMPLING: "samples per cycle, so peaks",
    Code.IMPLAUSIBLE_STRESS: "The stress reaches|The stress varies by only",
    Code.RUN_INCOMPLETE: "a run is under way",
    Code.ENDS_EARLY: "its files end at",
    Code.GONE_BEFORE_COUNTING: "had gone before they could be counted",
    Code.FILE_SHRUNK: "no longer holds all",
    Code.UNUSED_INPUT: "hold none of the channels' columns",
}


def with_findings(stored: Json) -> Summary:
    """The summary with a finding for each stored warning, and with those that its numbers call for."""
    summary, findings = from_json(Summary, stored | {"findings": []}), []
    for text in stored["warnings"]:
        code = next((code for code, words in _WORDS.items() if re.search(words, text)), Code.READING)
        named = re.sub(r" and \d+ more$", "", text.partition(": ")[0]).split(", ")
        names = tuple(name for name in summary.channels if name in named or named == ["all channels"])
        finding = Finding.of(code, "", "Run again for the time and the remedy of this finding.")
        findings.append(
            replace(finding, text=text, channels=names, channel=names[0] if len(names) == 1 else None)
        )
    by_channel = {name: [own for own in summary.results if own.channel == name] for name in summary.channels}
    verdicts = merge_channels(
        {
            name: [*verdict_findings(own), *method_findings(own, summary.checks, None)]
            for name, own in by_channel.items()
        }
    )
    for name, described in summary.checks.items():
        if _may_be_corrected(described):
            fact = f"check {name} may rest on a default or a method of record that has since been corrected"
            findings.append(
                Finding.of(Code.EARLIER_DEFAULT, fact, "Run again; docs/upgrading.md lists the corrections.")
            )
    findings += [finding for finding in verdicts if finding.code != Code.LIFE_SPENT]
    doubts = (Code.SHORT_RECORD, Code.UNEVEN_SEASONS, Code.CONCENTRATED_DAMAGE)
    doubted = {
        name
        for finding in findings
        if finding.code in doubts
        for name in finding.channels or summary.channels
    }
    results = [
        _with_basis(own, own.channel in doubted) if isinstance(own, Result) else own
        for own in summary.results
    ]
    if any(isinstance(own, Result) and not own.life_determined for own in results):
        fact = (
            "the life is not determined: these results were stored with doubts about the length of the record"
        )
        findings.append(Finding.of(Code.LIFE_NOT_DETERMINED, fact, "Run again to have it judged."))
    return replace(summary, results=results, findings=gravest_first(findings))


def _may_be_corrected(stored: CheckDescription) -> bool:
    """A store does not say which values were defaults, so any that equals an earlier default may
    have been.
    """
    given = stored.curve.parameters
    for left_out in (None, *given):
        curve = replace(
            stored.curve, parameters={key: value for key, value in given.items() if key != left_out}
        )
        if check := replace(stored, curve=curve).rebuilt():
            earlier = check.earlier_keys()
            if check.method_of_record != stored.method == "tno" or any(
                given.get(key, own) == own for key, own in earlier.items()
            ):
                return True
    return False


def _with_basis(result: Result, doubted: bool) -> Result:
    """The first release did not judge whether a life is determined, so its own warnings decide."""
    determined = (
        bool(result.cases) or not doubted or result.prior_damage + result.damage >= result.miner_limit
    )
    observed = result.damage / result.observed_years if result.observed_years else None
    basis: Literal["load cases", "observed rate"] = "load cases" if result.cases else "observed rate"
    return replace(result, life_basis=basis, life_determined=determined, annual_damage_observed=observed)
