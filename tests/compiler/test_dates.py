import datetime as dt
import random

import pytest

import bsp
from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs
from tests.kernels.test_plain_data import assert_tiers_agree, random_graph

PRELUDE = """
    import datetime as dt
    from datetime import date, datetime, timedelta

    START, LEAP, WINDOW = datetime(2023, 12, 31, 23, 59, 58, 5), date(2000, 2, 29), timedelta(hours=-36)
    HOLIDAYS = {LEAP: 1, date(2000, 3, 1): 2, WINDOW: 3}

    def parts(span):
        return span.days, span.seconds, span.microseconds

    def codes(text):
        return [*text.encode()]
"""
CASES = [
    "parts(timedelta(a, x, y, hours=b, weeks=y)), parts(timedelta(microseconds=x, milliseconds=a))",
    "parts(WINDOW * a - timedelta(b)), parts(abs(a * WINDOW)), parts(-WINDOW // b), bool(WINDOW * a)",
    "parts(timedelta(0, 0, a) / b), WINDOW / timedelta(a), WINDOW // timedelta(b)",
    "(WINDOW * a).total_seconds(), LEAP.replace(year=2000 + a).year, START > datetime.min",
    "on = LEAP + timedelta(36_524 * a + b)\nreturn on.year, on.month, on.day, on.weekday(), on.toordinal()",
    "(date(1900 + 50 * a, b, 28 + a % 4) - LEAP).days, (LEAP - WINDOW * a).day",
    "codes(str(START + timedelta(seconds=x) * a)), codes(f'{date.fromordinal(9 ** b)}')",
    """
    moment = WINDOW * a + dt.datetime(2024, 1, 2, b, second=3)
    return moment.hour, moment.second, moment.isoweekday(), parts(moment - START), moment.time() < dt.time(9)
    """,
    """
    days = [LEAP + timedelta(n) for n in (a, b)]
    return HOLIDAYS.get(days[0]), HOLIDAYS.get(WINDOW * a), len({*days}), min(*(days[0], date.max)).day
    """,
    "date.fromisoformat(f'2024-{a + 2:02}-{b + 25}').toordinal()",
    "START.date() == START, START != a, isinstance(START, date), isinstance(LEAP, datetime)",
]
SUITE = Suite(CASES, inputs(150, SMALL_INTS, SMALL_FLOATS), PRELUDE)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_dates_and_durations_behave_as_in_python(case):
    assert SUITE.check(case) == []


class Deadlines(bsp.VertexProgram):
    def compute(self, vertex, messages):
        if vertex.superstep < 3:
            start = min(messages, default=vertex.value[0])
            for edge in vertex.edges:
                vertex.send(edge, start + dt.timedelta(hours=edge.weight / 7))
            vertex.value = [start, start.date(), start.time(), start - vertex.value[0]]
        vertex.vote_to_halt()


@pytest.mark.slow
def test_dates_times_and_durations_are_stored_and_sent(on):
    starts = {vertex: [dt.datetime(2024, 2, 28) + dt.timedelta(vertex / 3)] for vertex in range(40)}
    assert_tiers_agree(Deadlines(), random_graph(random.Random(0)).with_values(starts), on)
