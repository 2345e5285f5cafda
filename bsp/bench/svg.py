"""Draws charts as SVG. All text is escaped here."""

import html
import itertools
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

_WIDTH, _HEIGHT, _HEADING = 480, 320, 64
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 456, 64, 268
_INK, _MUTED, _GRID = "#1a2233", "#5d687d", "#e7eaf0"
_COLOURS = ("#3566e0", "#c9560c", "#0d8068", "#8a4fc7", "#cf2f45", "#5d687d")
_LETTER_WIDTH = 6.6

Wording = Callable[[float], str]


@dataclass(frozen=True)
class Bar:
    """One bar of a bar chart."""

    value: float
    span: tuple[float, float] | None = None
    """The least and the most, drawn as a whisker."""


@dataclass(frozen=True)
class BarChart:
    """Groups of bars along the x axis. `wording` formats a bar's value."""

    title: str
    x_title: str
    groups: list[str]
    series: dict[str, list[Bar]]
    """For each name, a bar in each group."""
    wording: Wording


@dataclass(frozen=True)
class Fit:
    """Measured points, and the straight line that was fitted to them."""

    points: list[tuple[float, float]]
    intercept: float
    slope: float


@dataclass(frozen=True)
class FitChart:
    """Points with fitted lines. `x_wording` and `wording` format the values of the x and the y axis."""

    title: str
    x_title: str
    series: dict[str, Fit]
    x_wording: Wording
    wording: Wording


Chart = BarChart | FitChart


def figure(title: str, subtitle: str, charts: Sequence[Chart], notes: Sequence[str]) -> str:
    """Return the charts in two columns, between a heading and notes."""
    width, bottom = 2 * _WIDTH, _HEADING + _HEIGHT * math.ceil(len(charts) / 2)
    lines = [line for note in notes for line in textwrap.wrap(note, 130)]
    height = bottom + 18 * len(lines) + 16
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="system-ui, sans-serif" font-size="12">',
        f"<title>{html.escape(title)}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(20, 30, _shortened(title, 100), "start", _INK, size=16),
        _text(20, 50, _shortened(subtitle, 130), "start"),
    ]
    for place, chart in enumerate(charts):
        parts.append(f'<g transform="translate({place % 2 * _WIDTH} {_HEADING + place // 2 * _HEIGHT})">')
        parts += _labels(chart)
        parts += _bars(chart) if isinstance(chart, BarChart) else _fits(chart)
        parts.append("</g>")
    parts += [_text(20, bottom + 18 * (row + 1), line, "start") for row, line in enumerate(lines)]
    return "\n".join([*parts, "</svg>\n"])


class _Axis:
    """From 0 to a round number at or past `most`, and from `start` to `end` on the page."""

    def __init__(self, most: float, start: float, end: float) -> None:
        most = most if most > 0 else 1.0
        unit = 10.0 ** math.floor(math.log10(most / 5))
        step = next(unit * factor for factor in (1, 2, 5, 10, 20) if 5 * unit * factor >= most)
        self.ticks = [step * count for count in range(math.ceil(most / step) + 1)]
        self._start, self._end = start, end

    def __call__(self, value: float) -> float:
        return self._start + (self._end - self._start) * max(value, 0) / self.ticks[-1]


def _labels(chart: Chart) -> Iterator[str]:
    yield _text(20, 24, chart.title, "start", _INK, size=14)
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 36, chart.x_title)
    x = 20.0
    for name, colour in zip(chart.series, itertools.cycle(_COLOURS)):
        yield f'<rect x="{x:.1f}" y="35" width="10" height="10" fill="{colour}"/>'
        yield _text(x + 14, 44, name, "start")
        x += 28 + _LETTER_WIDTH * len(name)


def _grid(y: _Axis, wording: Wording) -> Iterator[str]:
    for tick in y.ticks:
        yield _line(_LEFT, y(tick), _RIGHT, y(tick), _GRID if tick else _MUTED)
        yield _text(_LEFT - 8, y(tick) + 4, wording(tick) if tick else "0", "end")


def _bars(chart: BarChart) -> Iterator[str]:
    tops = [bar.span[1] if bar.span else bar.value for bars in chart.series.values() for bar in bars]
    y, room = _Axis(max(tops), _BOTTOM, _TOP), (_RIGHT - _LEFT) / len(chart.groups)
    width = min(0.8 * room / len(chart.series), 64)
    longest = max(len(chart.wording(bar.value)) for bars in chart.series.values() for bar in bars)
    labelled = 0.85 * _LETTER_WIDTH * longest <= (width if len(chart.series) > 1 else room)
    yield from _grid(y, chart.wording)
    for place, group in enumerate(chart.groups):
        middle = _LEFT + room * (place + 0.5)
        yield _text(middle, _BOTTOM + 18, group)
        for rank, (name, bars) in enumerate(chart.series.items()):
            bar, x = bars[place], middle + width * (rank + 0.5 - len(chart.series) / 2)
            label, (least, most) = chart.wording(bar.value), bar.span or (bar.value, bar.value)
            yield (
                f'<rect x="{x - 0.46 * width:.1f}" y="{y(bar.value):.1f}" width="{0.92 * width:.1f}" '
                f'height="{_BOTTOM - y(bar.value):.1f}" fill="{_COLOURS[rank % len(_COLOURS)]}">'
                f"<title>{html.escape(f'{name}: {label}')}</title></rect>"
            )
            if bar.span:
                yield _line(x, y(least), x, y(most), _INK)
                yield from (_line(x - width / 8, y(end), x + width / 8, y(end), _INK) for end in bar.span)
            if labelled:
                yield _text(x, y(most) - 5, label, colour=_INK, size=10)


def _fits(chart: FitChart) -> Iterator[str]:
    lines = {}
    for name, fit in chart.series.items():
        last = max(h for h, _ in fit.points)
        lines[name] = last, fit.intercept + fit.slope * last
    points = [*lines.values(), *(point for fit in chart.series.values() for point in fit.points)]
    x = _Axis(max(point[0] for point in points), _LEFT, _RIGHT)
    y = _Axis(max(point[1] for point in points), _BOTTOM, _TOP)
    yield from _grid(y, chart.wording)
    yield from (_text(x(tick), _BOTTOM + 18, chart.x_wording(tick)) for tick in x.ticks)
    for (name, fit), colour in zip(chart.series.items(), itertools.cycle(_COLOURS)):
        yield _line(x(0), y(fit.intercept), x(lines[name][0]), y(lines[name][1]), colour)
        for across, up in fit.points:
            label = html.escape(f"{name}: {chart.wording(up)} at {chart.x_wording(across)}")
            yield f'<circle cx="{x(across):.1f}" cy="{y(up):.1f}" r="4" fill="{colour}">'
            yield f"<title>{label}</title></circle>"


def _line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" stroke="{colour}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle", colour: str = _MUTED, size: int = 12) -> str:
    style = f'text-anchor="{anchor}" fill="{colour}" font-size="{size}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{html.escape(text)}</text>'


def _shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"
