import networkx as nx
import pytest
from click.testing import CliRunner

import bsp
from bsp.cli.commands.generate import generate


def run(arguments, output):
    CliRunner().invoke(generate, [*arguments.split(), "--output", str(output)], catch_exceptions=False)
    return output.read_bytes()


@pytest.mark.parametrize(
    "kind",
    [
        "rmat --scale 5",
        "grid --rows 3 --columns 4",
        "binary-tree --vertices 9",
        "log-normal --vertices 9",
        "path --vertices 9",
    ],
)
def test_the_seed_fixes_the_file(tmp_path, kind):
    first, again, other = (run(f"{kind} --seed {seed}", tmp_path / "g.csv") for seed in (1, 1, 2))
    assert first == again != other


def test_other_libraries_read_the_text_form(tmp_path):
    run("path --vertices 4 --unweighted", tmp_path / "g.txt")
    assert list(nx.read_edgelist(tmp_path / "g.txt", nodetype=int).edges) == [(0, 1), (1, 2), (2, 3)]


def test_a_bad_output_is_refused_before_the_work(tmp_path):
    with pytest.raises(bsp.InputError, match="extension"):
        run("rmat --scale 30", tmp_path / "g.png")
