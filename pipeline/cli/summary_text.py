"""A summary as `run` and `status` print it."""

from pipeline.cli.load_text import print_loads
from pipeline.cli.output import (
    NOT_DETERMINED,
    but_not_level_3,
    cell,
    print_findings,
    print_grouped_findings,
    print_table,
    say,
)
from pipeline.climate.extrapolation import ClimateBasis
from pipeline.damage.screening.tno import failed_third_level
from pipeline.findings import Code
from pipeline.life.reliability import SeriesSystem
from pipeline.records.names import some_of
from pipeline.results.ranking import FEW_CHANNELS, ranked, ranked_channels, worst_of_each
from pipeline.results.summary import ChannelRecord, NoData, Result, Summary
from pipeline.timestamps import show_duration


def is_open(result: Result | NoData) -> bool:
    """Whether there is a life, left or spent, that the record does not determine."""
    return result.life_status in ("remaining", "spent") and not result.life_determined


def _life(result: Result | NoData) -> object:
    life = result.remaining_life_years if result.life_status == "remaining" else result.life_status
    return f"({cell(life)})" if is_open(result) else life


def _interval(result: Result | NoData) -> str | None:
    if (
        isinstance(result, NoData)
        or result.remaining_life_low_years is None
        or not result.remaining_life_years
    ):
        return None
    return f"{cell(result.remaining_life_low_years)} to {cell(result.remaining_life_high_years)}"


def _print_results(results: list[Result | NoData]) -> None:
    columns: dict[str, list[object]] = {
        "channel": [result.channel for result in results],
        "check": [result.check for result in results],
        "method": [result.method + " *" * result.of_record for result in results],
        "cycles": [result.cycles for result in results],
        "damage": [result.damage for result in results],
        "life (years)": [_life(result) for result in results],
        "90 % interval": [_interval(result) for result in results],
        "beta": [result.reliability.beta if isinstance(result, Result) else None for result in results],
    }
    for optional in ("90 % interval", "beta"):
        if all(value is None for value in columns[optional]):
            del columns[optional]
    print_table(list(columns), zip(*columns.values(), strict=True))
    say("* The method of record. Damage is the observed Miner sum; life is what remains.", "dim")
    if any(map(is_open, results)):
        say(NOT_DETERMINED, "dim")


def _print_channels(channels: dict[str, ChannelRecord]) -> None:
    rows = [
        (name, c.samples, c.periods, show_duration(c.observed_seconds), f"{c.coverage:.1%}", c.gaps, c.end)
        for name, c in channels.items()
    ]
    print_table(("channel", "samples", "periods", "observed", "coverage", "gaps", "until"), rows)


def _reliability_lines(result: Result, system: SeriesSystem) -> list[str]:
    reliability = result.reliability
    if reliability.missing:
        return [f"Reliability: {reliability.missing}"]
    lines = [
        f"Reliability: beta {cell(reliability.beta)}, failure probability "
        f"{cell(reliability.failure_probability)}"
    ]
    if result.life_determined:
        date = f" ({reliability.target_date})" if reliability.target_date else ""
        lines[0] += (
            f"; years until beta {reliability.target_beta:g}: {cell(reliability.years_to_target)}{date}"
        )
    if system.members > 1:
        lines.append(
            f"Series system of {system.members}: beta {cell(system.beta_independent)} if independent, "
            f"{cell(system.beta_correlated)} if fully correlated"
            + (f"; {system.left_out} without a beta are left out" if system.left_out else "")
        )
    return lines


def _headline(result: Result, record: ChannelRecord) -> str:
    who = f"Governing: {result.channel}, check {result.check}"
    grounds = f"{show_duration(record.observed_seconds)} observed at {record.coverage:.1%} coverage"
    if is_open(result):
        supply = "See the findings." if result.climate else "Supply the site's climate in [life.climate]."
        damage = f"Damage so far {cell(result.damage)} of {result.miner_limit:g}"
        spent = ", but at the estimated rate it is spent" * (result.life_status == "spent")
        return f"{who}: the life is not determined{spent}. {damage}, from {grounds}. {supply}"
    left = (
        result.life_status
        if result.life_status != "remaining"
        else f"{cell(result.remaining_life_years)} years left"
    )
    within = (
        f", 90 % interval {interval}"
        if (interval := _interval(result)) and result.life_status == "remaining"
        else ""
    )
    until = f" (end of life {result.end_date})" if result.end_date else ""
    damage = f"total damage {cell(result.total_damage)} of {result.miner_limit:g}"
    return f"{who}: {damage}, {left}{until}{within}, from {grounds}."


def _climate_line(result: Result, basis: ClimateBasis) -> str:
    climate = f"{basis.climate_years:.3g} years of climate" if basis.climate_years else "the scatter diagram"
    method = f"a fitted response ({basis.response_form}) to" if basis.response_form else "bins of"
    line = (
        f"Basis: {climate}, by {method} {' and '.join(basis.by)}. Damage a year "
        f"{cell(result.annual_damage)}, "
    )
    line += (
        f"against {cell(result.annual_damage_observed)} as observed; "
        f"{result.extrapolated_share:.0%} of it is extrapolated."
    )
    if basis.half_of_damage_above is not None:
        sizes = (basis.largest_observed, basis.largest_in_climate, basis.half_of_damage_above)
        seen, most, half = (f"{size:.3g} {basis.unit or ''}".strip() for size in sizes)
        line += (
            f" The record saw {basis.by[0]} up to {seen} and the climate has {most}; half of "
            f"the damage is from {half} up."
        )
    return line


def _print_design_life(result: Result) -> None:
    if result.design_life_damage is not None:
        verdict = (
            "NOT met" if not result.design_life_met else "met" if result.life_determined else "not shown"
        )
        line = f"Design life: {verdict}, with damage {cell(result.design_life_damage)} at its end."
        if result.design_life_met and (third := failed_third_level(result.screening)):
            line += f" {but_not_level_3(third.note)}"
        say(line)


def _print_governing(summary: Summary) -> None:
    if not summary.governing or isinstance(result := summary.result(summary.governing), NoData):
        return
    say(_headline(result, summary.channels[result.channel]), "bold")
    if result.climate:
        say(_climate_line(result, result.climate))
    _print_design_life(result)
    years, _ = summary.screening_basis(result)
    say(
        f"Stress factor that would reach the Miner limit: {cell(result.stress_factor)} in the observed "
        f"time, {cell(result.stress_factor_reference_period)} over {years:g} years."
    )
    for line in _reliability_lines(result, summary.system):
        say(line)
    if cases := result.cases:
        say()
        rows = [(case.case, case.hours_per_year, case.damage, case.annual_damage) for case in cases]
        print_table(("load case", "hours a year", "damage", "damage a year"), rows)
    if verdicts := result.screening:
        say()
        judged = [(v.rule, v.utilisation, "yes" if v.passed else "no", v.note) for v in verdicts]
        print_table((f"screening over {years:g} years", "utilisation", "met", "note"), judged)
        note = "A simplified rule that is not met asks for the Miner sum; it does not fail the member."
        third = " Level 3 is no simplified rule: it is that sum, with the procedure's own factors."
        say(note + third * bool(failed_third_level(verdicts)), "dim")


def _rules(summary: Summary) -> str:
    counting, segmentation = summary.settings["counting"], summary.settings["segmentation"]
    tno, rainflow = counting["tno"], counting["rainflow"]
    curves = ", ".join(f"{name} = {check.curve.name}" for name, check in summary.checks.items())
    return (
        f"Curves: {curves}. Periods: {segmentation['method']}, in blocks of "
        f"{show_duration(segmentation['block'])}. TNO: band {tno['band']:g}, edges {tno['edges']}. Rainflow: "
        f"residue {rainflow['residue']}, gate {rainflow['gate']:g} MPa, frequency "
        f"{cell(rainflow['frequency'])}. Version {summary.version}."
    )


def _record_line(channels: dict[str, ChannelRecord]) -> str:
    covered = {name: own.coverage for name, own in channels.items() if own.samples}
    line = f"{len(channels):,} channels"
    if covered and covered[least := min(covered, key=covered.__getitem__)] < max(covered.values()):
        line += f", with coverage from {covered[least]:.1%} ({least}) to {max(covered.values()):.1%}"
    elif covered:
        line += f", with {max(covered.values()):.1%} coverage"
    empty = [name for name in channels if name not in covered]
    return f"{line}." + f" No valid sample: {some_of(empty, 6)}." * bool(empty)


def _gone(summary: Summary) -> str:
    """The earlier content of a file that is still there counts as a file that has gone."""
    rewritten = any(own.code in (Code.FILE_SHRUNK, Code.COLUMN_RENAMED) for own in summary.findings)
    return f"{summary.inputs.gone:,} file(s) that {'were rewritten or ' * rewritten}have gone"


def _print_ranking(summary: Summary) -> None:
    """One screen, which ends with the verdict."""
    if summary.loads:
        print_loads(summary, FEW_CHANNELS)
        say()
    results = worst_of_each(summary, every := ranked(summary))
    shown = f"The {FEW_CHANNELS} shortest lives" if len(results) > FEW_CHANNELS else "The shortest lives"
    angles = ", with only the worst angle of a ring or rosette" * (len(results) < len(every))
    say(f"{shown} of {len(every):,}{angles}. --all or --json gives everything.", "bold")
    _print_results(results[:FEW_CHANNELS])
    say()
    gone = f" The stored damage of {_gone(summary)} is included."
    say(_record_line(summary.channels) + gone * bool(summary.inputs.gone))
    if not summary.governing or isinstance(result := summary.result(summary.governing), NoData):
        return
    if result.climate:
        say(_climate_line(result, result.climate))
    for line in _reliability_lines(result, summary.system):
        say(line)
    if alarms := dict.fromkeys(own.code for own in summary.findings if own.severity == "alarm"):
        say(f"Alarms: {', '.join(alarms)}.", "bold red")
    _print_design_life(result)
    say(_headline(result, summary.channels[result.channel]), "bold")


def print_summary_findings(summary: Summary, everything: bool, only_alarms: bool = False) -> None:
    findings = [own for own in summary.findings if own.severity == "alarm" or not only_alarms]
    if everything:
        print_findings(findings)
    else:
        print_grouped_findings(findings, ranked_channels(summary))


def print_summary(summary: Summary, everything: bool = False) -> None:
    """The results with their findings. Of many channels the findings come first, lest they bury the rest."""
    if everything or len(summary.channels) <= FEW_CHANNELS:
        _print_in_full(summary)
        print_summary_findings(summary, everything)
    else:
        print_summary_findings(summary, everything)
        _print_ranking(summary)


def _print_in_full(summary: Summary) -> None:
    if summary.loads:
        print_loads(summary)
        say()
    if not summary.channels:
        residue = summary.settings["counting"]["rainflow"]["residue"]
        kept = f"This includes {_gone(summary)}. " * bool(summary.inputs.gone)
        say(f"{kept}Rainflow: residue {residue}. Version {summary.version}.", "dim")
        return
    order = {name: place for place, name in enumerate(ranked_channels(summary))}
    many = len(summary.channels) > FEW_CHANNELS
    _print_results(sorted(summary.results, key=lambda own: order[own.channel]) if many else summary.results)
    say()
    _print_channels(summary.channels)
    say()
    if summary.inputs.gone:
        say(f"This includes the stored damage of {_gone(summary)}.")
    _print_governing(summary)
    say()
    say(_rules(summary), "dim")
