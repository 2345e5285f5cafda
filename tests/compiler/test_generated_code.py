"""What the optimized code must be free of, to be fast. No test here measures a time."""

import bsp
from tests import textbook


def test_loops_over_messages_and_edges_have_no_check_for_overflow(tmp_path, monkeypatch):
    monkeypatch.setenv("BSP_DUMP_DIR", str(tmp_path))
    graph = bsp.Graph.from_edges([0, 1], [1, 2], [1.0, 2.0])
    result = bsp.run(textbook.ShortestPaths(0), graph, workers=0, compile=True)
    assert result.to_dict() == {0: 0.0, 1: 1.0, 2: 3.0}

    code = (tmp_path / "vertex_loop.4-optimized.ll").read_text()
    assert "fadd double" in code
    assert "with.overflow" not in code
