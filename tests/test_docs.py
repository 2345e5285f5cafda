"""Runs the examples of the README and the manual, each page in an empty folder.

A `python` block is run, in one script with the page's other blocks. One with a title is saved as that
file. In a `console` block, each `$` line is run and must print what follows it, where ... is any text.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import python

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PRELUDE = """
def _shell(line, expected):
    import re, subprocess
    shown = subprocess.getoutput(f"({line}; printf end)").removesuffix("end")
    pattern = ".*".join(map(re.escape, expected.split("...")))
    assert re.fullmatch(pattern, shown, re.DOTALL), f"{line}\\n{shown}"

def _save(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
"""


def examples(page):
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            yield f"_save({title!r}, {text!r})"
        elif language == "python":
            yield text
        elif language == "console":
            for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                yield "_shell({!r}, {!r})".format(*step.split("\n", 1))


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join([PRELUDE, *examples(page)]), encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = python(tmp_path / "page.py", cwd=tmp_path, env=os.environ | {"PATH": path})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_make_demo_ranks_a_graph_and_shows_the_top_and_the_time(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    installed = ["--assume-old=.venv/runnable", f"BIN={Path(sys.executable).parent}"]
    shown = subprocess.check_output(["make", "--silent", "demo", *installed], cwd=tmp_path, text=True)
    rows = (line.split(",") for line in (tmp_path / "build/ranks.csv").read_text().splitlines()[1:])
    ranks = {vertex: float(rank) for vertex, rank in rows}
    assert sum(ranks.values()) == pytest.approx(1)
    top = sorted(ranks, key=ranks.get, reverse=True)[:10]
    assert re.findall(r"^ *(\d+)  0\.\d+$", shown, re.MULTILINE) == top
    assert re.search(r"^[\d.]+ s in all", shown, re.MULTILINE)


def test_make_demo_installs_no_extras():
    commands = subprocess.check_output(["make", "--dry-run", "--always-make", "demo"], cwd=ROOT, text=True)
    assert re.findall(r"pip install .*--editable (.*)", commands) == ["."]
