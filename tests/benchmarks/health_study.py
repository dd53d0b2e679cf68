"""How many planted sensor faults are found, and how many sound gauges are accused.

python -m tests.benchmarks.health_study FILE... [--years 3] [--records 4] [--seed 0] [--sparse] [--no-tides]

Each FILE is a dated series of Hs and Tz, which drives a platform. A bridge and a wind turbine are added. Each
has three gauges, and is judged with all three, with one and the conditions, and with one alone. Faults are
planted in one gauge of records of 120 days, at a random time from day 30 to day 90. A sparse record has
only ten minutes in every six hours.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.analysis.block import join_batches
from pipeline.analysis.channel_job import make_job
from pipeline.arrays import NS, Samples
from pipeline.climate.conditions import Condition
from pipeline.columns import take
from pipeline.config import Config
from pipeline.execution.tasks import WorkOrder, analyse_blocks
from pipeline.health.diagnosis import GaugeRecord, diagnose
from tests.health.sites import DAY, FAULTS, HOUR, bridge, planted, platform, turbine

CONFIG = {"channels": {"s": {"permanent": -9}}, "checks": {"c": {"curve": "tno", "f_ck": 45}}}
JOB = replace(make_job(Config.parse(CONFIG), "s", {"s": "MPa"}, True), detail=False)
WITNESSES = {"three gauges": ("ABC", False), "conditions": ("A", True), "alone": ("A", False)}


def counted(x, sparse=False):
    """A gauge's vital signs, its TNO damage, and the times of its bursts."""
    second = (
        (np.arange(0, len(x), 6 * HOUR)[:, None] + np.arange(600)).ravel() if sparse else np.arange(len(x))
    )
    orders = [WorkOrder(block, 0) for block in range(0, len(x) // (3 * HOUR), 1 + sparse)]
    outcomes, batches = analyse_blocks(
        {"s": Samples(second * NS, x[second].astype(np.float64))}, [JOB], orders
    )
    tables = join_batches([{name: own[name] for name in ("health", "periods")} for _, own in batches])
    bursts = [own.row["burst_start"] for own in outcomes if own.row["bursts"]]
    return tables["health"], tables["periods"]["tno.c.damage"].sum(), bursts


def findings(gauges, conditions, names, with_conditions):
    """The gauge, code and time (s) of each."""
    hours = np.arange(max(map(len, conditions.values()), default=0)) * HOUR * NS
    known = {
        name: Condition(hours, hours + HOUR * NS, own, None)
        for name, own in conditions.items()
        if with_conditions
    }
    records = {name: GaugeRecord(gauges[name][0], {name}) for name in names}
    faults = diagnose(
        records, JOB.block_ns, lambda *span: {name: own.during(*span) for name, own in known.items()}
    )
    found = [(name, own.kind, own.start / NS) for name, faults_of in faults.items() for own in faults_of]
    return found + [(name, "burst", time / NS) for name in names for time in gauges[name][2]]


def ever_found(gauges, *witnesses):
    """What a nightly run would say at some time: the record is judged every two weeks as it grows."""
    found = []
    for end in range(15 * DAY * NS, 366 * DAY * NS, 14 * DAY * NS):
        so_far = {
            name: (take(signs, signs["start"] < end), damage, [own for own in bursts if own < end])
            for name, (signs, damage, bursts) in gauges.items()
        }
        for name, code, time in findings(so_far, *witnesses):
            if not any(own[:2] == (name, code) and abs(own[2] - time / DAY) < 30 for own in found):
                found.append((name, code, round(time / DAY)))
    return found


def structures(files, tides=True):
    def on(file):
        states = pd.read_csv(file, sep=";", index_col=0)
        states = (
            states.set_axis(pd.to_datetime(states.index, format="%Y-%m-%d-%H"))
            .asfreq("h")
            .interpolate(limit=3)
        )

        def make(rng, hours):
            """The gauges have the buoy's longer gaps. A record is at least nine tenths whole."""
            while (own := states.iloc[rng.integers(len(states) - hours) :][:hours]).isna().mean().max() > 0.1:
                pass
            site = platform(rng, *own.ffill().bfill().to_numpy().T, tides)
            for gauge in site.gauges.values():
                gauge[own.iloc[:, 0].isna().to_numpy().repeat(HOUR)] = np.nan
            return site

        return make

    return {f"sea {Path(file).name[:12]}": on(file) for file in files} | {
        "bridge": bridge,
        "turbine": turbine,
    }


def trials(files, years, records, seed, sparse=False, tides=True):
    """The structure, the fault with its time and its factor on the damage, the gauges and the conditions."""
    rng = np.random.default_rng(seed)
    for name, make in structures(files, tides).items():
        for _ in range(years):
            site = make(rng, 8760)
            yield (
                name,
                None,
                0,
                1,
                {key: counted(own, sparse) for key, own in site.gauges.items()},
                site.conditions,
            )
        for _ in range(records if make is not turbine else 0):
            site = make(rng, 120 * 24)
            sound = {key: counted(own, sparse) for key, own in site.gauges.items()}
            for fault in FAULTS:
                at = int(rng.uniform(30, 90) * DAY)
                faulty = counted(planted(site.gauges["A"], fault, at, rng), sparse)
                yield name, fault, at, faulty[1] / sound["A"][1], sound | {"A": faulty}, site.conditions


def report(found_in):
    tally, accused, years = defaultdict(Counter), defaultdict(list), Counter()
    for structure, fault, at, factor, gauges, conditions in found_in:
        for witnesses, (names, with_conditions) in WITNESSES.items():
            if fault is None:
                groups = [names] if len(names) > 1 else "ABC"
                for group in groups:
                    accused[witnesses] += [
                        (structure, *own) for own in ever_found(gauges, conditions, group, with_conditions)
                    ]
                years[witnesses] += 3
            elif not 1 / 1.2 < factor < 1.2:
                found = findings(gauges, conditions, names, with_conditions)
                off = [
                    abs(time - at) for name, code, time in found if (name, code) == ("A", FAULTS[fault][0])
                ]
                for row in (fault, "all"):
                    tally[row, witnesses].update(
                        planted=1, found=bool(off), placed=min(off, default=np.inf) <= DAY
                    )
                tally["all", witnesses]["others"] += any(name != "A" for name, _, _ in found)
    print("Of the faults that change the damage by over 20 %: found, and placed within a day")
    for fault in (*FAULTS, "all"):
        cells = (
            f"{name}: {own['found']:3} {own['placed']:3}"
            for name in WITNESSES
            for own in [tally[fault, name]]
        )
        print(f"{fault:14}of {tally[fault, 'alone']['planted']:3}   ", "    ".join(cells))
    print(f"A sound gauge was accused beside a faulty one {tally['all', 'three gauges']['others']} times.")
    for witnesses, found in accused.items():
        print(
            f"False alarms, {witnesses}: {len(found)} in {years[witnesses]} channel-years",
            *found,
            sep="\n    ",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    for option, default in {"--years": 3, "--records": 4, "--seed": 0}.items():
        parser.add_argument(option, type=int, default=default)
    parser.add_argument("--sparse", action="store_true")
    parser.add_argument("--no-tides", dest="tides", action="store_false")
    report(trials(**vars(parser.parse_args())))
