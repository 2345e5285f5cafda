import json
import os
import pty
import subprocess

import pytest

from tests.processes import BSP, command, script

MINE = """
    import bsp
    class Show(bsp.VertexProgram):
        '''Shows its parameters.'''
        start: bsp.VertexId
        step_size: float = 1.0
        seed: int | None = 3
        loud: bool = False
        stops: tuple[str, ...] = ()
        def compute(self, vertex, messages):
            vertex.value = repr((self.start, self.step_size, self.seed, self.loud, self.stops))
            vertex.vote_to_halt()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.txt").write_text("-1 2 0.1\n2 3 0.2\n4 3 1\n")
    script(tmp_path, MINE, "mine.py")
    return tmp_path


def test_results_are_csv_in_id_order_at_full_precision(folder):
    done = command(
        "run", "sssp", "-", "--source", "-1", "--workers", "2", input=(folder / "g.txt").read_text()
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == "vertex,distance\n-1,0.0\n2,0.1\n3,0.30000000000000004\n4,inf\n"


def test_output_and_stats_go_to_files(folder):
    done = command(
        "run", "pagerank", "g.txt", "--max-supersteps", 3, "--output", "r.tsv", "--stats", "s.json"
    )
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.startswith("warning: the run did not converge")
    assert (folder / "r.tsv").read_text().startswith("vertex\trank\n-1\t")
    stats = json.loads((folder / "s.json").read_text())
    assert (stats["supersteps"], stats["converged"]) == (3, False)
    assert [each["messages"] for each in stats["history"]] == [3, 3, 3]


@pytest.mark.parametrize(
    ("arguments", "seen"),
    [
        ("mine.py g.txt --start 2", (2, 1.0, 3, False, ())),
        ("--start=-1 mine.py:Show --loud g.txt --step-size 2 --seed 9", (-1, 2.0, 3, True, ())),
        ("mine:Show g.txt -p start=2 -p seed=none --loud false --step_size -1e3", (2, -1e3, None, False, ())),
        (
            'mine.py g.txt --start 2 --stops a,"b,c" --stops d --no-loud -p seed=5',
            (2, 1.0, 5, False, ("a", "b,c", "d")),
        ),
    ],
)
def test_parameters_become_options(folder, arguments, seen):
    done = command("run", *arguments.split(), "--output", "r.jsonl")
    assert done.returncode == 0, done.stderr
    assert json.loads((folder / "r.jsonl").read_text().splitlines()[0])["value"] == repr(seen)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run sssp nowhere.txt --source 1", "nowhere.txt"),
        ("run sssp g.txt --source 99", "source: the vertex '99' is not in the graph"),
        ("run sssp g.txt", "add --source"),
        ("run sssp g.txt --source", "--source needs a value"),
        ("run sssp g.txt --sorce 2", "did you mean '--source'"),
        ("run sssp g.txt -p sorce=2", "did you mean 'source'"),
        ("run pagerank g.txt --damping high", "damping must be a number, not 'high'"),
        ("run pagerank g.txt --damping 2", "damping must be"),
        ("run pagernak g.txt", "did you mean 'pagerank'"),
        ("run mine.py:Shwo g.txt", "did you mean 'Show'"),
        ("run absent.py g.txt", "absent.py: no such file"),
        ("run absent:Thing g.txt", "no module 'absent'"),
        ("run pagerank g.txt --workers many", "--workers"),
        ("run pagerank g.txt --output no/such/folder.csv", "cannot write"),
        ("run pagerank", "GRAPH"),
        ("rnu pagerank g.txt", "did you mean 'run'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, words):
    done = command(*arguments.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1), done.stderr
    assert words in done.stderr


def test_a_failing_program_gets_its_own_traceback_and_status_1(folder):
    script(folder, MINE.replace("vertex.vote_to_halt()", "print('noise'); 1 / (vertex.id - 3)"), "bad.py")
    done = command("run", "bad.py", "g.txt", "--start", 2, "--workers", 2)
    assert (done.returncode, done.stdout) == (1, "")
    assert "Show failed at vertex 3 in superstep 0" in done.stderr
    assert done.stderr.count("File ") == done.stderr.count('bad.py", line 12, in compute') == 1


def test_a_terminal_gets_a_short_table_in_which_names_stay_text(folder):
    (folder / "big.csv").write_text("from,to\n" + "".join(f"v{n},[red]\x1b[2Jhub\n" for n in range(100)))
    ours, theirs = pty.openpty()
    subprocess.run([*BSP, "run", "pagerank", "big.csv"], stdout=theirs, check=True)
    shown = os.read(ours, 1 << 16).decode()
    assert "[red]\\x1b[2Jhub" in shown
    assert "20 of 101 vertices" in shown


def test_a_reader_that_stops_early_is_no_error(folder):
    (folder / "long.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(9000)))
    with subprocess.Popen(
        [*BSP, "run", "pagerank", "long.txt", "--iterations", "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert process.stdout.readline() == b"vertex,rank\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_another_package_can_register_a_program(folder):
    (folder / "mine-1.dist-info").mkdir()
    (folder / "mine-1.dist-info" / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (folder / "mine-1.dist-info" / "entry_points.txt").write_text(
        "[bsp.programs]\nshow = mine:Show\nbroken = lost:X\n"
    )
    listing = " ".join(command("programs").stdout.split())
    assert "show Shows its parameters. --start [--step-size]" in listing
    assert "broken (cannot be loaded" in listing
    assert "pagerank" in listing
    helped = " ".join(command("run", "show", "--help").stdout.split())
    assert "--start ID [required]" in helped
    assert "-p seed=INT [default: 3]" in helped
    assert command("run", "show", "g.txt", "--start", 2).returncode == 0
