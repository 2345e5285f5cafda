"""The results, and the JSON file into which each run merges its own."""

import dataclasses
import json
import statistics
from dataclasses import dataclass
from pathlib import Path

from benchmarks.compare.rows import ROWS


@dataclass(frozen=True)
class Comparison:
    """The runs of bsp and of one peer on one work: a line of the table."""

    work: str
    against: str
    target: float | None
    unit: str
    ours: list[float]
    theirs: list[float]
    checked: str
    """How much of their answer was. All of ours always is."""
    setting: str
    trouble: str
    """Why there is no ratio: "missing", "failed" or "wrong answer", perhaps after "bsp: "."""
    edges: int
    commit: str

    @property
    def ratios(self) -> list[float]:
        """Pair the runs of each round. Where one side had fewer, its last stands for the rest."""
        rounds = 0 if self.trouble else max(len(self.ours), len(self.theirs))
        return [self.ours[: n + 1][-1] / self.theirs[: n + 1][-1] for n in range(rounds)]

    @property
    def ratio(self) -> float:
        return statistics.median(self.ratios)

    @property
    def verdict(self) -> str:
        if self.trouble or self.target is None:
            return self.trouble
        return "met" if self.ratio <= self.target else "missed"


def merge(path: Path, new: list[Comparison]) -> list[Comparison]:
    """Store the new results among the old, and return all in the table's order."""
    names = [field.name for field in dataclasses.fields(Comparison)]
    entries = json.loads(path.read_text()) if path.exists() else []
    stored = {(each["work"], each["against"]): Comparison(*map(each.get, names)) for each in entries}
    for each in new:
        # A peer that is missing today does not undo its measurement.
        if each.trouble != "missing" or (each.work, each.against) not in stored:
            stored[each.work, each.against] = each
    keys = [(row.title, peer.name) for row in ROWS for peer in row.against]
    merged = [stored[key] for key in keys if key in stored]
    entries = [
        dataclasses.asdict(each) | {"ratio": None if each.trouble else each.ratio, "verdict": each.verdict}
        for each in merged
    ]
    path.write_text(json.dumps(entries, indent=1) + "\n")
    return merged
