"""What is released keeps working, and nothing becomes public by accident."""

import subprocess
import sys
from pathlib import Path

LIST = Path(__file__).with_name("fixtures") / "public-surface.txt"


def test_the_public_names_arguments_and_flags_are_those_listed():
    command = [sys.executable, "-m", "tests.public_surface"]
    found = set(subprocess.check_output(command, cwd=LIST.parents[2], text=True).splitlines())
    listed = set(LIST.read_text().splitlines())
    assert sorted(listed - found) == [], "released programs may use these, so they must stay"
    assert sorted(found - listed) == [], f"make these private, or add them to {LIST.name} for good"
