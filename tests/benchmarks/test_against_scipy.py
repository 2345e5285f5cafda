import pytest

import vertex_programs
from benchmarks import against_scipy


@pytest.fixture
def roads(tmp_path):
    """A ring with a tail, a pair that is listed twice, and a vertex without edges."""
    path = tmp_path / "roads.gr"
    path.write_text("p tw 7 7\n1 2\n2 3\n3 4\n4 1\n2 1\n3 5\n5 6\n")
    return str(path)


def works(capsys):
    return [line.split(" | ")[0].removeprefix("| ") for line in capsys.readouterr().out.splitlines()[4:]]


@pytest.mark.slow
def test_roads_have_a_row_for_each_algorithm(roads, capsys):
    against_scipy.main(["roads", roads, "--repeats", "1"])
    assert works(capsys) == [*against_scipy.TITLES.values()]


@pytest.mark.slow
def test_the_cold_start_has_a_row_for_each_algorithm(capsys):
    against_scipy.main(["cold", "--scale", "6", "--repeats", "1"])
    assert works(capsys) == [*against_scipy.TITLES.values()]


def test_a_wrong_answer_ends_the_benchmark(roads, monkeypatch, capsys):
    monkeypatch.setattr(against_scipy, "built_in", lambda *_: vertex_programs.BreadthFirstSearch(0))
    with pytest.raises(SystemExit, match="1"):
        against_scipy.main(["roads", roads, "--repeats", "1"])
    assert "values differ" in capsys.readouterr().err
