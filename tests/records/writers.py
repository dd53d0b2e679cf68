"""Text as LabVIEW, MTS controllers and historians lay it out."""

from itertools import zip_longest

import numpy as np

from tests.records.helpers import START, iso


def lvm_segment(start, channels, x="No", steps=None, x0=0.0):
    steps = steps or [0.05] * len(channels)
    day, clock = iso(start, "ns").replace("-", "/").split("T")
    tags = {
        "Samples": [len(values) for values in channels.values()],
        "Date": [day] * len(steps),
        "Time": [clock + "0000000000"] * len(steps),
        "Y_Unit_Label": ["MPa"] * len(steps),
        "X_Dimension": ["Time"] * len(steps),
        "X0": [f"{x0:.16E}"] * len(steps),
        "Delta_X": [f"{step:.6f}" for step in steps],
    }
    between = "\t\t" if x == "Multi" else "\t"
    lines = ["\t", f"Channels\t{len(steps)}\t"]
    lines += [f"{tag}\t{between.join(map(str, cells))}\t" for tag, cells in tags.items()]
    columns = []
    for (name, values), step in zip(channels.items(), steps, strict=True):
        if x == "Multi" or not columns:
            columns.append(
                ["X_Value", *("" if x == "No" else f"{x0 + n * step:.6f}" for n in range(len(values)))]
            )
        columns.append([name, *(f"{value:.6f}" for value in values)])
    names, *rows = ("\t".join(row) for row in zip_longest(*columns, fillvalue=""))
    return "\n".join([*lines, "***End_of_Header***\t", f"{names}\tComment", *rows, ""])


def lvm_file(segments, x="No"):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
        f"Multi_Headings\tYes\nX_Columns\t{x}\nTime_Pref\tAbsolute\nDate\t2026/03/14\nTime\t08:59:58.5\n"
        "***End_of_Header***\t\n" + "".join(segments)
    )


def lvm_text(time, channels, x="No", each=10**9):
    """A record at 20 Hz, with a header for `each` rows."""
    cuts = range(0, len(time), each)
    parts = [{name: values[row : row + each] for name, values in channels.items()} for row in cuts]
    return lvm_file(
        [lvm_segment(time[row], own, x, x0=row / 20) for row, own in zip(cuts, parts, strict=True)], x
    )


def mts_section(columns, mark=".", start=START):
    units = [
        "d" if name in ("Datum", "Tageszeit") else "s" if "ime" in name or "zeit" in name else "kN"
        for name in columns
    ]
    elapsed = round(max(list(columns.values())[units.index("s")]))
    day, clock = iso(start + elapsed * 10**9, "s").split("T")
    title = f"Data Acquisition\t\t\t\t\t\tTime:\t{elapsed}\ts\t{'.'.join(day.split('-')[::-1])} {clock}"
    rows = (
        "\t".join(f"{cell:.8g}".replace(".", mark) for cell in row)
        for row in zip(*columns.values(), strict=True)
    )
    return "\n".join(["", title, "\t".join(columns), "\t".join(units), *rows, ""])


def mts_text(columns, each=10**9, mark=".", start=START):
    head = f"MTS793|MPT|DEU|1|2|{mark}|.|:|49|1|1|A\n\n"
    head += "Operator Information\t\t\t\t\t\tTime:\t0\ts\t01.01.2026 08:00:00\nPrüfer :\tAB\nLänge :\t300\n"
    head += "Mass :\t5400\nOperator Information End\n"
    cuts = range(0, len(next(iter(columns.values()))), each)
    parts = ({name: values[row : row + each] for name, values in columns.items()} for row in cuts)
    return head + "".join(mts_section(own, mark, start) for own in parts)


def long_text(series, form="{time},{sensor},{value}", header="time,sensor,value", grouped=False):
    """One row for each sensor and time. `series` gives each sensor its times and values."""
    rows = [
        (time, form.format(time=stamp, seconds=(time - START) / 1e9, sensor=sensor, value=value))
        for sensor, (times, values) in series.items()
        for time, stamp, value in zip(times.tolist(), iso(times), np.asarray(values).tolist(), strict=True)
    ]
    rows = rows if grouped else sorted(rows, key=lambda row: row[0])
    return "\n".join([header, *(row for _, row in rows), ""])
