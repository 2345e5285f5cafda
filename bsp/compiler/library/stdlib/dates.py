"""`date`, `timedelta`, and `datetime` and `time` without a time zone. Each is its ticks, held by value."""

import datetime as dt
import math
import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.conversions import is_numpy, whole
from bsp.compiler.types.lattice import OMITTED
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import Constant, struct
from bsp.compiler.types.syntax import CLASS_CONSTANTS
from bsp.model.shapes.moments import ticks_of

_SECOND = 1_000_000
_MINUTE, _HOUR, _DAY = 60 * _SECOND, 3600 * _SECOND, 86_400 * _SECOND
_LAST_DAY = dt.date.max.toordinal()
# The calendar repeats after an era of 400 years. Its years start in March, so that a leap day comes last.
_ERA, _MARCH_TO_ORDINAL = 146_097, 305


def _comparison(test: Any) -> Any:
    def compare(a: Any, b: Any) -> Any:
        if isinstance(b, a._class):
            return test(a.ticks, b.ticks)
        if test is not operator.eq:
            refuse("comparing {} with {} is not in the compiled subset", a, b)
        return False

    return by_case(compare)


@dataclass(eq=False)
class _Ticks:
    ticks: int
    _class: ClassVar[Any]

    __eq__, __lt__, __le__ = _comparison(operator.eq), _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def __hash__(self) -> int:
        return self.ticks

    def _constant_word(self) -> int:
        return self.ticks % 2**64


def _length(duration: Any) -> Any:
    if not isinstance(duration, TimeDelta):
        refuse("a timedelta is needed here, not {}", duration)
    return duration.ticks


def _factor(number: Any) -> Any:
    if is_numpy(number):
        refuse("a timedelta with one of NumPy's numbers is not in the compiled subset: use int() first")
    return whole(number)


@struct
@dataclass(eq=False)
class TimeDelta(_Ticks):
    """A `timedelta` in compiled code, in microseconds. The kernel gives up past 292,000 years."""

    _shown_as: ClassVar[str] = "timedelta"
    _stands_for = dt.timedelta

    days = property(lambda self: self.ticks // _DAY)
    seconds = property(lambda self: self.ticks % _DAY // _SECOND)
    microseconds = property(lambda self: self.ticks % _SECOND)

    def total_seconds(self) -> float:
        return self.ticks / _SECOND

    def __bool__(self) -> bool:
        return self.ticks != 0

    def __neg__(self) -> "TimeDelta":
        return TimeDelta(-self.ticks)

    def __abs__(self) -> "TimeDelta":
        return TimeDelta(abs(self.ticks))

    def __add__(self, other: Any) -> Any:
        if isinstance(other, (Date, DateTime)):
            return other + self
        return TimeDelta(self.ticks + _length(other))

    def __sub__(self, other: Any) -> "TimeDelta":
        return TimeDelta(self.ticks - _length(other))

    def __mul__(self, times: Any) -> "TimeDelta":
        return TimeDelta(self.ticks * _factor(times))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, TimeDelta):
            return self.ticks / other.ticks
        quotient, rest = divmod(self.ticks, _factor(other))
        excess = 2 * abs(rest) - abs(other)
        return TimeDelta(quotient + (excess > 0 or (excess == 0 and quotient % 2 == 1)))

    def __floordiv__(self, other: Any) -> Any:
        if isinstance(other, TimeDelta):
            return self.ticks // other.ticks
        return TimeDelta(self.ticks // _factor(other))

    def __mod__(self, other: Any) -> "TimeDelta":
        return TimeDelta(self.ticks % _length(other))


@by_case
def _plus(total: int, fraction: float, amount: Any, unit: int) -> tuple[int, float]:
    if not isinstance(amount, float):
        return total + _factor(amount) * unit, fraction
    rest = (float(amount) - int(amount)) * unit
    return total + int(amount) * unit + int(rest), fraction + (rest - int(rest))


@replaces(dt.timedelta)
def _timedelta(
    days: Any = 0,
    seconds: Any = 0,
    microseconds: Any = 0,
    milliseconds: Any = 0,
    minutes: Any = 0,
    hours: Any = 0,
    weeks: Any = 0,
) -> TimeDelta:
    """The fractions of a microsecond are added up in CPython's order, and rounded half to even."""
    total, fraction = _plus(0, 0.0, microseconds, 1)
    total, fraction = _plus(total, fraction, milliseconds, 1000)
    total, fraction = _plus(total, fraction, seconds, _SECOND)
    total, fraction = _plus(total, fraction, minutes, _MINUTE)
    total, fraction = _plus(total, fraction, hours, _HOUR)
    total, fraction = _plus(total, fraction, days, _DAY)
    total, fraction = _plus(total, fraction, weeks, 7 * _DAY)
    if abs(round(fraction) - fraction) != 0.5:
        return TimeDelta(total + round(fraction))
    below = total + math.floor(fraction)
    return TimeDelta(below + below % 2)


def _calendar_day(ordinal: int) -> tuple[int, int, int]:
    era, day = divmod(ordinal + _MARCH_TO_ORDINAL, _ERA)
    year = (day - day // 1460 + day // 36_524 - day // (_ERA - 1)) // 365
    day -= 365 * year + year // 4 - year // 100
    month = (5 * day + 2) // 153
    return 400 * era + year + (month >= 10), (month + 2) % 12 + 1, day - (153 * month + 2) // 5 + 1


def _ordinal(year: Any, month: Any, day: Any) -> int:
    years, months = whole(year) - (whole(month) < 3), (whole(month) + 9) % 12
    days = 365 * years + years // 4 - years // 100 + years // 400 + (153 * months + 2) // 5 + whole(day) - 1
    if _calendar_day(days - _MARCH_TO_ORDINAL) != (year, month, day):
        raise ValueError("there is no such date")
    return _in_range(days - _MARCH_TO_ORDINAL)


def _in_range(ordinal: int) -> int:
    if not 1 <= ordinal <= _LAST_DAY:
        raise OverflowError("a date is out of range")
    return ordinal


def _time_of_day(hour: Any, minute: Any, second: Any, microsecond: Any, zone: Any, fold: Any) -> Any:
    if zone is not None or fold:
        raise NotImplementedError("a time has a zone or a fold")
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60 and 0 <= microsecond < _SECOND):
        raise ValueError("there is no such time of day")
    return whole(hour) * _HOUR + whole(minute) * _MINUTE + whole(second) * _SECOND + whole(microsecond)


class _Day:
    """What a date and a datetime share. A subclass has `toordinal`."""

    toordinal: Any
    year = property(lambda self: _calendar_day(self.toordinal())[0])
    month = property(lambda self: _calendar_day(self.toordinal())[1])
    day = property(lambda self: _calendar_day(self.toordinal())[2])

    def weekday(self) -> Any:
        return (self.toordinal() + 6) % 7

    def isoweekday(self) -> Any:
        return self.weekday() + 1


class _Clock:
    """What a time and a datetime share."""

    hour = property(lambda self: self.ticks % _DAY // _HOUR)
    minute = property(lambda self: self.ticks % _HOUR // _MINUTE)
    second = property(lambda self: self.ticks % _MINUTE // _SECOND)
    microsecond = property(lambda self: self.ticks % _SECOND)
    tzinfo, fold = Constant(None), Constant(0)


@struct
@dataclass(eq=False)
class Date(_Ticks, _Day):
    """A `date` in compiled code, as its ordinal."""

    _shown_as: ClassVar[str] = "date"
    _stands_for = dt.date

    def toordinal(self) -> int:
        return self.ticks

    def __add__(self, other: Any) -> "Date":
        return Date(_in_range(self.ticks + _length(other) // _DAY))

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Date):
            return TimeDelta((self.ticks - other.ticks) * _DAY)
        return Date(_in_range(self.ticks - _length(other) // _DAY))

    def replace(self, year: Any = OMITTED, month: Any = OMITTED, day: Any = OMITTED) -> Any:
        return _date(_or(year, self.year), _or(month, self.month), _or(day, self.day))

    def isoformat(self) -> str:
        return f"{self.year:04}-{self.month:02}-{self.day:02}"

    __str__ = isoformat


def _or(given: Any, default: Any) -> Any:
    return default if given is OMITTED else given


@struct
@dataclass(eq=False)
class Time(_Ticks, _Clock):
    """A `time` in compiled code, in microseconds since midnight."""

    _shown_as: ClassVar[str] = "time"
    _stands_for = dt.time

    def isoformat(self) -> str:
        text = f"{self.hour:02}:{self.minute:02}:{self.second:02}"
        return f"{text}.{self.microsecond:06}" if self.microsecond else text

    __str__ = isoformat


@struct
@dataclass(eq=False)
class DateTime(_Ticks, _Day, _Clock):
    """A `datetime` in compiled code, in microseconds since the day with the ordinal 0."""

    _shown_as: ClassVar[str] = "datetime"
    _stands_for = dt.datetime

    def toordinal(self) -> int:
        return self.ticks // _DAY

    def date(self) -> Date:
        return Date(self.ticks // _DAY)

    def time(self) -> Time:
        return Time(self.ticks % _DAY)

    def __add__(self, other: Any) -> "DateTime":
        _in_range((self.ticks + _length(other)) // _DAY)
        return DateTime(self.ticks + other.ticks)

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, DateTime):
            return TimeDelta(self.ticks - other.ticks)
        return self + TimeDelta(-_length(other))

    def isoformat(self) -> str:
        return f"{self.date()}T{self.time()}"

    def __str__(self) -> str:
        return f"{self.date()} {self.time()}"


@replaces(dt.date)
def _date(year: Any, month: Any, day: Any) -> Date:
    return Date(_ordinal(year, month, day))


@replaces(dt.time)
def _time(
    hour: Any = 0,
    minute: Any = 0,
    second: Any = 0,
    microsecond: Any = 0,
    tzinfo: Any = None,
    *,
    fold: Any = 0,
) -> Time:
    return Time(_time_of_day(hour, minute, second, microsecond, tzinfo, fold))


@replaces(dt.datetime)
def _datetime(
    year: Any,
    month: Any,
    day: Any,
    hour: Any = 0,
    minute: Any = 0,
    second: Any = 0,
    microsecond: Any = 0,
    tzinfo: Any = None,
    *,
    fold: Any = 0,
) -> DateTime:
    return DateTime(
        _ordinal(year, month, day) * _DAY + _time_of_day(hour, minute, second, microsecond, tzinfo, fold)
    )


@replaces(dt.date.fromordinal)
def _from_ordinal(ordinal: Any, /) -> Date:
    return Date(_in_range(whole(ordinal)))


@replaces(dt.date.fromisoformat)
def _from_iso_format(text: Any, /) -> Any:
    year, month, day = text[:4], text[5:7], text[8:]
    if len(text) != 10 or text[4] + text[7] != "--" or not (year + month + day).isdigit():
        raise ValueError("a date is not of the form YYYY-MM-DD")
    return _date(int(year), int(month), int(day))


@replaces(dt.datetime.combine)
def _combine(date: Any, time: Any) -> DateTime:
    if not (isinstance(date, _Day) and isinstance(time, Time)):
        refuse("combine() on {} and {} is not in the compiled subset", date, time)
    return DateTime(date.toordinal() * _DAY + time.ticks)


STRUCTS: dict[type, Any] = {each._stands_for: each for each in (TimeDelta, Date, Time, DateTime)}
"""For each of Python's classes, the struct that is made from its ticks."""


def compiled(value: Any) -> Any:
    """Return the struct for a constant of one of these classes, and any other constant as it is."""
    return STRUCTS[type(value)](ticks_of(value)) if type(value) in STRUCTS else value


for _struct in STRUCTS.values():
    _struct._class = Constant(_struct)
for _original in (dt.date, dt.time, dt.datetime):
    CLASS_CONSTANTS[_original] = {"min": compiled(_original.min), "max": compiled(_original.max)}
