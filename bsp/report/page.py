"""Puts the page, its data and the charting library into one file."""

import base64
import gzip
import hashlib
import json
from importlib import resources
from string import Template

from bsp.io.writing.files import StrPath, replacing
from bsp.io.writing.tables import check_writable
from bsp.report.contents import contents
from bsp.report.run import ReportedRun

_SCRIPTS = ("elements.js", "charts.js", "drawing.js", "step_through.js", "report.js")


def check_path(path: StrPath | None) -> None:
    """Insisting on the extension keeps a slip of the hand from replacing the graph's file."""
    check_writable(path, (".html", ".htm"))


def write_report(run: ReportedRun, path: StrPath) -> None:
    from plotly.offline import get_plotlyjs

    check_path(path)
    library, script = get_plotlyjs(), "\n".join(map(_asset, _SCRIPTS))
    # No text of the user's is put into the markup. It is all in `data`, which scripts show as text nodes.
    page = Template(_asset("page.html")).substitute(
        allowed_scripts=f"{_digest(script)} {_digest(library)}",
        style=_asset("report.css"),
        script=script,
        data=_packed(json.dumps(contents(run), allow_nan=False, separators=(",", ":"))),
        library=_packed(library),
    )
    with replacing(path) as file:
        file.write(page.encode())


def _asset(name: str) -> str:
    return (resources.files("bsp.report") / "assets" / name).read_text("utf-8")


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _digest(script: str) -> str:
    """Return the name by which a Content-Security-Policy allows this one script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
