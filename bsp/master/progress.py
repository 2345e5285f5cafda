"""Shows how a run is going, from a thread of its own: live on a terminal or in a notebook, else in lines."""

import contextlib
import contextvars
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from bsp.model.errors import printable
from bsp.statistics import SuperstepStats

# These are seconds. Nothing is shown before the AFTER time, so a short run stays silent. In a log, each pause
# between lines is twice the one before, up to _LINE_AT_LEAST_EVERY.
_LIVE_AFTER, _LIVE_EVERY, _CELL_EVERY = 1.0, 0.1, 0.25
_LINE_AFTER, _LINE_AT_LEAST_EVERY = 10.0, 600.0


class Progress:
    """The progress display. The run only sets `phase` and `latest`, and a background thread shows them."""

    def __init__(self, max_supersteps: int | None = None) -> None:
        self.phase = "loading"
        self.latest: SuperstepStats | None = None
        self._cap = max_supersteps
        self._started = time.monotonic()
        self._first_seen: tuple[int, float] | None = None
        self._done = threading.Event()

    @contextlib.contextmanager
    def shown(self, wanted: bool | None) -> Iterator[None]:
        """Show progress during the block. If `wanted` is None, do so only on a terminal or in a notebook."""
        notebook, terminal = _in_notebook(), sys.stderr is not None and sys.stderr.isatty()
        if not ((notebook or terminal) if wanted is None else wanted):
            yield
            return
        show = self._show_in_cell if notebook else self._show_live if terminal else self._show_lines
        # A Jupyter kernel tells by the context variables which cell an output belongs to.
        thread = threading.Thread(target=contextvars.copy_context().run, args=(show,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._done.set()
            thread.join()

    def _show_lines(self) -> None:
        pause = _LINE_AFTER
        while not self._done.wait(pause):
            print(", ".join(self._facts()), file=sys.stderr, flush=True)
            pause = min(2 * pause, _LINE_AT_LEAST_EVERY)

    def _show_in_cell(self) -> None:
        """Rich's live display would need ipywidgets. This is one output, updated, and emptied at the end."""
        if self._done.wait(_LIVE_AFTER) or _debugging():
            return
        output = sys.modules["IPython.display"].DisplayHandle()
        output.display({"text/plain": "  ".join(self._facts())}, raw=True)
        while not self._done.wait(_CELL_EVERY) and not _debugging():
            output.update({"text/plain": "  ".join(self._facts())}, raw=True)
        output.update({"text/plain": ""}, raw=True)

    def _show_live(self) -> None:
        if self._done.wait(_LIVE_AFTER) or _debugging():
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner = Spinner("dots", style="cyan")
        # What is printed meanwhile goes above the display, unless it is bound for a file.
        live = Live(
            spinner,
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        with live:
            while not self._done.is_set() and not _debugging():
                heading, *facts = self._facts()
                spinner.text = Text.assemble((heading, "bold"), *(f"  {fact}" for fact in facts))
                live.refresh()
                self._done.wait(_LIVE_EVERY)

    def _facts(self) -> list[str]:
        stats, now = self.latest, time.monotonic()
        elapsed = _duration(now - self._started)
        if stats is None or self.phase != "running":
            return [self.phase, elapsed]
        facts = [
            f"superstep {stats.superstep:,}",
            elapsed,
            f"{stats.active:,} active",
            f"{stats.messages:,} messages",
        ]
        facts.append(f"{_rounded(stats.messages / max(stats.seconds, 1e-9))} messages/s")
        self._first_seen = self._first_seen or (stats.superstep, now)
        if self._cap is not None:
            done, taken = stats.superstep - self._first_seen[0], now - self._first_seen[1]
            each = taken / done if done > 0 else stats.seconds
            facts.append(f"at most {_duration((self._cap - stats.superstep - 1) * each)} left")
        return facts + [printable(f"{name}={_rounded(value)}") for name, value in stats.aggregators.items()]


def _in_notebook() -> bool:
    """Whether a Jupyter kernel is running here, and not merely imported."""
    return "IPython.display" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _debugging() -> bool:
    """Whether the main thread is at a debugger's prompt, which a live display would paint over."""
    frame: Any = sys._current_frames().get(threading.main_thread().ident or 0)  # noqa: SLF001
    while frame is not None and frame.f_globals.get("__name__") != "bdb":
        frame = frame.f_back
    return frame is not None


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def _rounded(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e12:
            return f"{value / size:.3g}{letter}"
    return f"{value:.3g}"
