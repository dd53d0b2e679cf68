"""Small files in loggers' and simulators' own formats, written field by field from their layouts.

Each `write_*` takes a path without its extension, the seconds after START at which the file begins, and the
values of a channel SG1 in MPa at 20 Hz. It returns the path of the file that holds the samples.
"""

import struct

import h5py
import numpy as np

from tests.records.helpers import START, write

SECONDS_1970 = START // 10**9
SECONDS_1990 = SECONDS_1970 - 631_152_000
SECONDS_1980 = SECONDS_1970 - 315_532_800
SERIAL_DATE = 25569 + SECONDS_1970 / 86400


def tob_header(version, names, units, types, table=()):
    first = [f"TOB{version}", "station", "CR6", "1", "CR6.Std.12", "CPU:a.cr6", "7", "fast"]
    lines = [first, *([table] if table else []), names, units, ["Smp"] * len(names), types]
    return "".join(",".join(f'"{field}"' for field in line) + "\r\n" for line in lines).encode("cp1252")


def write_tob1(path, start, values):
    names = ["SECONDS", "NANOSECONDS", "RECORD", "SG1"]
    header = tob_header(1, names, [*names[:2], "RN", "MPa"], ["ULONG"] * 3 + ["IEEE4"])
    rows = [
        struct.pack("<IIIf", SECONDS_1990 + start + row // 20, row % 20 * 50_000_000, row, value)
        for row, value in enumerate(values)
    ]
    return write(path.with_suffix(".dat"), header + b"".join(rows))


def tob3_header(version=3):
    """Frames have room for eight values."""
    table = ["fast", "50 MSEC", 48 if version == 3 else 44, 9999, 4660, "Sec100Usec"]
    return tob_header(version, ["SG1"], ["MPa"], ["IEEE4B"], table)


def tob_frame(row, values, flags=0, stamp=4660, version=3):
    lead = struct.pack("<III", SECONDS_1990 + row // 20, row % 20 * 500, row)[: 4 * version]
    return lead + np.asarray(values, ">f4").tobytes() + struct.pack("<HH", flags, stamp)


def write_tob3(path, start, values):
    frames = [tob_frame(20 * start + row, values[row : row + 8]) for row in range(0, len(values), 8)]
    return write(path.with_suffix(".dat"), tob3_header() + b"".join(frames))


def counted(text, code="<h"):
    content = text.encode("cp1252") if isinstance(text, str) else text
    return struct.pack(code, len(content)) + content


def catman(channels, start=SERIAL_DATE):
    """Each channel is a name, a unit, a step in ms, values, and the bytes that each is stored in."""
    headers, samples = b"", b""
    for number, (name, unit, step, values, size) in enumerate(channels):
        values = np.asarray(values)
        extended = struct.pack("<dd124xB7x", start, step, {8: 0, 4: 1, 2: 2}[size])
        headers += struct.pack("<hi", number, len(values)) + counted(name) + counted(unit) + counted("note")
        headers += struct.pack("<hhd", 0, 8, start + 1) + counted(extended, "<i")
        headers += struct.pack("<bbB2dh", 0, 0, 2, 1.5, 2.5, 0) + counted("") + counted("gauge", "<i")
        if size == 2:
            samples += struct.pack("<dd", values.min(), values.max())
            values = np.rint((values - values.min()) / np.ptp(values) * 32767)
        samples += values.astype({8: "<f8", 4: "<f4", 2: "<u2"}[size]).tobytes()
    about = counted("a comment") + counted(" ") * 32 + struct.pack("<hi", len(channels), 0)
    about += bytes(4 * len(channels) + 4) + headers
    return struct.pack("<hi", 5012, 6 + len(about)) + about + samples


def write_catman(path, start, values):
    time = ("Time  1 - default sample rate", "s", 50, np.arange(len(values)) / 20, 8)
    content = catman([time, ("SG1", "MPa", 50, values, 8)], SERIAL_DATE + start / 86400)
    return write(path.with_suffix(".bin"), content)


def udbf(variables, rows, order="<", version=107, stamp=(14, 1e-9), start=36526.0, summed=False):
    """Each variable is a name, a unit, a direction and a type. `stamp` is a type and its size in seconds."""

    def text(words):
        return counted(words + "\0", order + "H")

    header = struct.pack(order + "BH", order == ">", version)
    header += text("UniversalDataBinFile - Gantner Instruments") if version >= 106 else b""
    header += bytes([summed]) + counted(b"\1\0\2\0more", order + "H") + struct.pack(order + "d", 1)
    header += struct.pack(order + "H", stamp[0]) if version >= 107 else b""
    header += struct.pack(order + "dddH", stamp[1], start, 20, len(variables))
    for name, unit, direction, kind in variables:
        header += text(name) + struct.pack(order + "4H", direction, kind, 8, 0) + text(unit) + bytes(2)
    header += b"*" * (8 + -(len(header) + 8) % 16)
    return header + rows + bytes(4 * summed)


def write_udbf(path, start, values):
    first = START + (start - 946_684_800) * 10**9
    rows = b"".join(struct.pack("<Qf", first + row * 50_000_000, value) for row, value in enumerate(values))
    return write(path.with_suffix(".dat"), udbf([("SG1", "MPa", 0, 8)], rows))


def famos_key(name, *fields, version=1):
    body = b",".join(f if isinstance(f, bytes) else str(f).encode("cp1252") for f in fields)
    return f"|{name},{version},{len(body):>6},".encode() + body + b";\r\n"


def famos_component(buffer, kind, size, unit, place, index=1, scale=(0, 1, 0), layout=(0, 1, 0), **timing):
    """`place` is the offset and length of the buffer, and `layout` its offset, run and gap."""
    ring, when = (timing.get("first", 0), place[1]), (timing.get("x0", 0), timing.get("added", SECONDS_1980))
    return (
        famos_key("CC", index, 1)
        + famos_key("CP", buffer, size, kind, 8 * size, 0, *layout)
        + famos_key("CR", *scale, 1, len(unit), unit)
        + famos_key("Cb", 1, 0, buffer, 1, *place, *ring, 1, *when, "")
    )


def famos_field(name, components, step=0.05, along="s", kind=1):
    return (
        famos_key("CG", min(kind, 2), kind, min(kind, 2))
        + famos_key("CD", step, 1, len(along), along, 0, 0, 0, 0.0, 1, version=2)
        + famos_key("NT", 1, 1, 1980, 0, 0, 0.0)
        + components
        + famos_key("CN", 0, 0, 0, len(name), name, 0, "")
    )


def famos(fields, samples):
    return b"|CF,2,1,1;|CK,1,3,1,1;" + fields + famos_key("CS", 1, samples)[:-2]


def write_famos(path, start, values):
    component = famos_component(1, 7, 4, "MPa", (0, 4 * len(values)), added=SECONDS_1980 + start)
    return write(
        path.with_suffix(".raw"), famos(famos_field("SG1", component), values.astype("<f4").tobytes())
    )


def uff(values, title="SG1", unit="MPa", first=0.0, order=None, double=False, times=None, **others):
    """One dataset 58, which is binary if it has a byte `order`."""
    stored = np.asarray(values) if times is None else np.column_stack([times, values]).ravel()
    if order:
        body = stored.astype(f"{order}f{8 if double else 4}").tobytes()
        opening = f"    58b{1 if order == '<' else 2:6}{2:6}{11:12}{len(body):12}{0:6}{0:6}{0:12}{0:12}"
    else:
        cells, count = [f"{v:20.12E}" if double else f"{v:13.5E}" for v in stored], 4 if double else 6
        body = "".join("".join(cells[i : i + count]) + "\r\n" for i in range(0, len(cells), count)).encode()
        opening = "    58"
    function, along, along_unit = others.get("abscissa", (1, 17, "s"))
    axes = [(along, along_unit), (2, unit), (0, "NONE"), (0, "NONE")]
    lines = [
        *("    -1", opening, title, "NONE", others.get("date", "14-Mar-26 09:00:00"), "NONE", "NONE"),
        f"{function:5}{0:10}{0:5}{0:10} {'NONE':10}{others.get('node', 1):10}{3:4} {'NONE':10}{0:10}{0:4}",
        f"{4 if double else 2:10}{len(values):10}{int(times is None):10}"
        f"{first:13.5E}{others.get('step', 0.05):13.5E}{0:13.5E}",
        *(f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {label:20}" for kind, label in axes),
    ]
    return "".join(line + "\r\n" for line in lines).encode("cp1252") + body + b"    -1\r\n"


def write_uff(path, start, values):
    return write(path.with_suffix(".uff"), uff(values, first=start))


def write_uff_binary(path, start, values):
    return write(path.with_suffix(".uff"), uff(values, first=start, order="<"))


def sel(channels, scans, form, scales=(), duration=None):
    rule = "_" * 120
    lines = [
        rule,
        "  Version ID : HAWC2MB 12.8",
        " " * 60 + "Time : 09:00:00",
        " " * 60 + "Date : 14:03.2026",
    ]
    lines += [rule, "  Result file : ./res/a.dat", rule, "   Scans    Channels    Time [sec]      Format"]
    lines += [f"{scans:11}{len(channels):7}{duration or scans / 20:15.3f}       {form}", ""]
    lines += ["  Channel   Variable Description               ", ""]
    lines += [f"{n:6}      {name:31}{unit:11}about it" for n, (name, unit) in enumerate(channels, 1)]
    lines += [rule, *(["Scale factors:"] if scales else []), *(f"{scale:13.5E}" for scale in scales)]
    return "\r\n".join(lines) + "\r\n"


def write_hawc2(path, start, values):
    write(path.with_suffix(".sel"), sel([("Time", "s"), ("SG1", "MPa")], len(values), "ASCII"))
    rows = (f"{start + row / 20:14.6E}{value:14.6E}\n" for row, value in enumerate(values))
    return write(path.with_suffix(".dat"), "".join(rows))


def write_hawc2_binary(path, start, values):
    time = start + np.arange(len(values)) / 20
    scales = (time[-1] / 32000, 0.25)
    write(path.with_suffix(".sel"), sel([("Time", "s"), ("SG1", "MPa")], len(values), "BINARY", scales))
    stored = np.rint([time / scales[0], values / scales[1]]).astype("<i2")
    return write(path.with_suffix(".dat"), stored.tobytes())


def bladed_header(sizes, variables="SG1", units="F/LL", stations="", time=None, access="S", form="R*4"):
    time = time or "AXISLAB\t'Time'\nAXIUNIT\tT\nAXIMETH\t2\nMIN \t0.0000000E+000\nSTEP\t5.0000001E-002\n"
    return (
        f"FILE\ta.$25\nACCESS\t{access}\nFORM\tF\nRECL\t4\nFORMAT\t{form}\nCONTENT\t'POWPROD'\n"
        f"CONFIG\t'STATIONARY'\nNDIMENS\t{len(sizes)}\nDIMENS\t{' '.join(map(str, sizes))}\nGENLAB\t'Tower'\n"
        f"VARIAB\t{variables}\nVARUNIT\t{units}\n{stations}{time}NVARS\t0\nULOADS   1.0E+006\n   2.0E+006\n"
    )


def write_bladed(path, start, values, access="S"):
    header = bladed_header((1, len(values)), access=access).replace("0.0000000E+000", f"{start:.7E}")
    write(path.with_suffix(".%25"), header)
    text = "".join(f"{value * 1e6:15.7e}\n" for value in values)
    return write(path.with_suffix(".$25"), text if access == "S" else (values * 1e6).astype("<f4").tobytes())


def write_bladed_binary(path, start, values):
    return write_bladed(path, start, values, "D")


def gtsdf(path, blocks, names=("SG1",), units=("MPa",)):
    """Each block is a dict of its arrays and attributes."""
    with h5py.File(path, "w") as file:
        file.attrs.update(type="General time series data format", no_blocks=len(blocks))
        file["attribute_names"], file["attribute_units"] = np.array(names, "S"), np.array(units, "S")
        for number, block in enumerate(blocks):
            group = file.create_group(f"block{number:04}")
            for key, value in block.items():
                (group.attrs if key.startswith("time_") else group)[key] = value
    return path


def write_gtsdf(path, start, values):
    blocks = []
    for row, gain, offset in ((0, 0.25, -500.0), (len(values) // 2, 0.125, -600.0)):
        data = ((values[row : row + len(values) // 2, None] - offset) / gain).astype(np.uint16)
        timing = {"time_start": start + row / 20, "time_step": 0.05}
        blocks.append({"data": data, "gains": [gain], "offsets": [offset], **timing})
    return gtsdf(path.with_suffix(".hdf5"), blocks)


DATED = [write_tob1, write_tob3, write_catman, write_udbf, write_famos, write_uff, write_uff_binary]
SIMULATED = [write_hawc2, write_hawc2_binary, write_bladed, write_bladed_binary, write_gtsdf]
