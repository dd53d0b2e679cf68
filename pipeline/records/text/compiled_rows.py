"""A compiled reader for the plainest rows: ISO stamps and decimal numbers, in one pass.

It gives exactly what the other readers give, or declines the whole piece.
"""

from collections.abc import Sequence

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats, Ints
from pipeline.kernels.compiler import kernel
from pipeline.records.clock.stamps import YEARS, Instants
from pipeline.records.reader import Rows
from pipeline.records.text.layout import TextLayout

Bytes = NDArray[np.uint8]
_SKIP, _STAMP = -1, -2
_POWERS = np.array([float(10**power) for power in range(23)])
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_LF, _CR, _TAB, _SPACE, _QUOTE, _PLUS, _MINUS, _POINT, _COLON, _ZERO = b'\n\r\t "+-.:0'
_E, _N, _A, _Z, _LOWER = b"enaZ "
_STAMP_SHAPE = np.array(list(b"0000-00-00T00:00"))
_FIRST_YEAR, _LAST_YEAR = YEARS
_TRIAL = 16
"""After so many rows, the short cut for numbers of up to eight bytes is given up if many have missed it."""
_EPOCH = 719_468 * 1440
"""Minutes from 0000-03-01 to 1970."""


def scan_rows(data: bytes, layout: TextLayout, names: Sequence[str], count: int) -> Rows | None:
    """Read the named columns of `count` lines that each end in a line feed, or return None to decline."""
    roles = np.full(len(layout.columns), _SKIP)
    slots: dict[str, int] = {}
    for index, column in layout.wanted(names).items():
        if column.kind in ("number", "empty"):
            roles[index] = slots[column.name] = len(slots)
        elif index == layout.key and column.kind == "stamp":
            roles[index] = _STAMP
        else:
            return None
    values, time = np.empty((len(slots), count)), np.empty(count, np.int64)
    text = np.frombuffer(data, np.uint8)
    zoned = _scan(text, ord(layout.delimiter), ord(layout.decimal.mark), roles, values, time)
    if zoned not in (0, count):
        return None
    stamps = Instants(time, zoned > 0)
    return Rows(count, {name: values[slots[name]] if name in slots else stamps for name in names})


@kernel
def _divide(digits: int, power: float) -> float:
    """Divide, correctly rounded though digits exceed 53 bits. Give NaN if too near a tie to be sure."""
    high = float(digits)
    quotient = high / power
    # Dekker's exact product of quotient and power gives the remainder.
    a, b = quotient * 134217729.0, power * 134217729.0
    a, b = a - (a - quotient), b - (b - power)
    product = quotient * power
    error = ((a * b - product) + a * (power - b) + (quotient - a) * b) + (quotient - a) * (power - b)
    rest = (((high - product) - error) + float(digits - np.int64(high))) / power
    low = quotient + rest * (1 - 1e-9)
    return low if low == quotient + rest * (1 + 1e-9) else np.nan


@kernel
def _minutes(front: int, back: int) -> int:
    """Count minutes from 0000-03-01 to the 16 bytes "2026-03-" "01T12:00"; negative if they are no time."""
    number = 0
    for place in range(16):
        byte = ((front if place < 8 else back) >> (8 * (place % 8))) & 255
        if _STAMP_SHAPE[place] == _ZERO and 0 <= byte - _ZERO <= 9:
            number = number * 10 + byte - _ZERO
        elif byte != _STAMP_SHAPE[place] and not (place == 10 and byte == _SPACE):
            return -1
    year, month, day = number // 10**8, number // 10**6 % 100, number // 10**4 % 100
    hour, minute = number // 100 % 100, number % 100
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if not (_FIRST_YEAR <= year <= _LAST_YEAR and 1 <= month <= 12 and hour < 24 and minute < 60):
        return -1
    if not 1 <= day <= _MONTH_DAYS[month] + (leap and month == 2):
        return -1
    year, month = (year, month - 3) if month > 2 else (year - 1, month + 9)
    days = year * 365 + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day - 1
    return days * 1440 + hour * 60 + minute


@kernel
def _at(text: Bytes, index: int) -> int:
    return np.int64(text[np.uint64(index)])  # type: ignore[return-value]


@kernel
def _word(text: Bytes, index: int) -> int:
    """Read eight bytes as one number, which the compiler makes one load."""
    word = 0
    for place in range(8):
        word |= _at(text, index + place) << (8 * place)
    return word


@kernel
def _pair(text: Bytes, index: int) -> int:
    """Read two digits as a number, which is hugely negative if they are not digits."""
    tens, ones = _at(text, index) - _ZERO, _at(text, index + 1) - _ZERO
    return tens * 10 + ones if (tens >= 0) & (tens <= 9) & (ones >= 0) & (ones <= 9) else -100_000


@kernel
def _digits(text: Bytes, index: int, value: int) -> tuple[int, int]:
    """Append to `value` the digits from `index`, up to 18 in all. Return it, and where they end."""
    digit = _at(text, index) - _ZERO
    while (digit >= 0) & (digit <= 9) & (value < 10**17):
        value, index = value * 10 + digit, index + 1
        digit = _at(text, index) - _ZERO
    return value, index


@kernel
def _decimal(word: int, mark: int) -> tuple[int, int, int]:
    """Read the digits around a decimal mark that eight bytes begin with, without a branch for each.

    Return them as one number, where the mark is and where they end. They end at 0 if there is no such mark.
    """
    digits = word ^ 0x3030303030303030
    above_nine = np.int64(np.uint64(digits) + np.uint64(0x7676767676767676)) | digits  # in each top bit
    others = (above_nine >> 7) & 0x0101010101010101
    point, end = trailing_zeros(others), trailing_zeros(others & (others - 1))
    if end < 16 or point == 64 or (word >> point) & 255 != mark:
        return 0, 0, 0
    before = (1 << point) - 1
    digits = ((digits & before) | ((digits >> 8) & ~before)) << (72 - end)
    digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
    digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF
    return (digits * 10_000 + (digits >> 32)) & 0xFFFFFFFF, point >> 3, end >> 3


@kernel
def _scaled(digits: int, exponent: int) -> float:
    """Return digits x 10^exponent, correctly rounded, or NaN if that takes more than is done here."""
    if exponent < -22 or exponent > (22 if digits < 2**53 else 0):
        return np.nan
    power: float = _POWERS[abs(exponent)]
    if digits >= 2**53:
        return _divide(digits, power)
    return digits * power if exponent > 0 else digits / power


@kernel
def _scan(text: Bytes, delimiter: int, mark: int, roles: Ints, values: Floats, time: Ints) -> int:
    """Fill `values` and `time`. Returns how many stamps had a zone, or -1 to decline.

    No loop passes a line feed, and the text ends in one. The cases stay in one function, because a call
    that passes the text on to anything large costs as much as reading a number.
    """
    i, zoned, blanks = len(text) * 0, 0, delimiter == _SPACE
    last_front, last_back, last_minute = 0, 0, -1
    widths, padded = 0, False
    blank, nothing = _TAB if blanks else _SPACE, i  # a literal 0 would compile its callees twice
    short, tries, hits = 0 if blanks or mark == delimiter else len(roles) - 1, 0, 0
    for row in range(len(time)):
        if row == _TRIAL and 4 * hits < 3 * tries:
            short = 0
        for column in range(len(roles)):
            if column < short and roles[column] >= 0 and i + 10 <= len(text):
                negative, tries = _at(text, i) == _MINUS, tries + 1
                digits, point, end = _decimal(_word(text, i + negative), mark)
                if end and _at(text, i + negative + end) == delimiter:
                    values[roles[column], row] = digits / _POWERS[end - point - 1] * (1 - 2 * negative)
                    i, hits = i + negative + end + 1, hits + 1
                    continue
            while _at(text, i) == _SPACE or _at(text, i) == blank:
                i += 1
            role, quoted = roles[column], _at(text, i) == _QUOTE
            i += int(quoted)
            begin = i
            if role >= 0:
                negative = _at(text, i) == _MINUS
                first = i + (negative | (_at(text, i) == _PLUS))
                digits, i = _digits(text, first, nothing)
                exponent = 0
                if _at(text, i) == mark and mark != delimiter:
                    first, point = first + 1, i + 1
                    digits, i = _digits(text, point, digits)
                    exponent = point - i
                if i > first:
                    if _at(text, i) | _LOWER == _E:
                        sign = -1 if _at(text, i + 1) == _MINUS else 1
                        first = i + 1 + ((sign < 0) | (_at(text, i + 1) == _PLUS))
                        power, i = _digits(text, first, nothing)
                        exponent = exponent + sign * power if i > first else 99
                    value = _scaled(digits, exponent)
                    if np.isnan(value):
                        return -1
                    values[role, row] = value * (1 - 2 * negative)
                else:
                    if _at(text, i) | _LOWER == _N and _at(text, i + 1) | _LOWER == _A:
                        i += 3 if _at(text, i + 2) | _LOWER == _N else 0
                    if i != begin + 3 and (i != begin or blanks or len(roles) == 1):
                        return -1
                    values[role, row] = np.nan
            elif role == _STAMP:
                if i + 20 > len(text) or _at(text, i + 16) != _COLON:
                    return -1
                front, back = _word(text, i), _word(text, i + 8)
                if (front != last_front) | (back != last_back):
                    last_front, last_back, last_minute = front, back, _minutes(front, back)
                minute, second = last_minute, _pair(text, i + 17)
                if (minute < 0) | (second < 0) | (second > 59):
                    return -1
                i, fraction = i + 19, 0
                if _at(text, i) == _POINT:
                    fraction, i = _digits(text, i + 1, nothing)
                    places = i - begin - 20
                    if not 1 <= places <= 9:
                        return -1
                    fraction *= int(_POWERS[9 - places])
                    widths |= 1 << places
                    padded |= (places > 1) & (fraction < NS // 10)
                if _at(text, i) == _Z:
                    i, zoned = i + 1, zoned + 1
                elif (
                    (_at(text, i) == _PLUS or _at(text, i) == _MINUS)
                    and i + 7 <= len(text)
                    and _at(text, i + 3) == _COLON
                ):
                    offset = _pair(text, i + 1) * 60 + _pair(text, i + 4)
                    if offset < 0:
                        return -1
                    minute -= offset if _at(text, i) == _PLUS else -offset
                    i, zoned = i + 6, zoned + 1
                time[row] = ((minute - _EPOCH) * 60 + second) * NS + fraction
            else:
                stop = _QUOTE if quoted else delimiter
                byte = _at(text, i)
                while byte != stop and (byte > _CR or (byte == _TAB and not blanks)):
                    i += 1
                    byte = _at(text, i)
                if blanks and i == begin:
                    return -1
            if quoted and _at(text, i) != _QUOTE:
                return -1
            i += int(quoted)
            end = i
            while _at(text, i) == _SPACE or _at(text, i) == blank:
                i += 1
            if column == len(roles) - 1:
                i += _at(text, i) == _CR
                if _at(text, i) != _LF:
                    return -1
                i += 1
            elif (i == end) if blanks else (_at(text, i) != delimiter):
                return -1
            elif not blanks:
                i += 1
    if widths & (widths - 1) and not padded:  # Uneven steps may then mean that leading zeros are left out.
        for row in range(2, len(time)):
            step = time[row] - time[row - 1]
            if step < 0 or step % (time[1] - time[0] or 1):
                return -1
        if (time[-1] - time[0]) > 2 * len(time) * (time[1] - time[0]):
            return -1
    return zoned
