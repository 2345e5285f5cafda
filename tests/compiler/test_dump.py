"""BSP_DUMP_DIR, into which the compiler writes each of its stages."""

import pytest

import bsp

STAGES = ["1-blocks.txt", "2-types.txt", "3-lowered.ll", "4-optimized.ll", "5-assembly.s"]


def grown(x):
    if x > 100:
        return 0.5
    return 3 * x


class Grow(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        vertex.value = grown(vertex.id)
        vertex.vote_to_halt()


class Refused(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        half = vertex.id / 2
        print(half)


def run(program):
    return bsp.run(program, bsp.Graph.from_edges([1], [200]), workers=0, compile=True).to_dict()


def stages_in(folder):
    return {path.name.partition(".")[2]: path.read_text() for path in sorted(folder.glob("vertex_loop.*"))}


def test_every_stage_is_written_even_when_the_cache_is_warm(tmp_path, monkeypatch):
    expected = run(Grow())
    monkeypatch.setenv("BSP_DUMP_DIR", str(tmp_path / "new" / "folder"))
    assert run(Grow()) == expected == {1: 3.0, 200: 0.5}

    stages = stages_in(tmp_path / "new" / "folder")
    assert list(stages) == STAGES
    blocks, types, lowered, optimized, assembly = stages.values()
    assert blocks.startswith("# user code")
    assert "def grown(x):" in blocks
    assert ": return 3 * x\n" in blocks
    assert "def grown(x: int) -> " in types
    assert "REFUSED" not in types
    assert "def.grown" in lowered
    assert "bsp_kernel" in optimized
    assert "bsp_kernel" in assembly


def test_a_refused_program_gets_its_blocks_and_types_and_no_stage_of_an_earlier_run(tmp_path, monkeypatch):
    (tmp_path / "vertex_loop.5-assembly.s").write_text("of another program")
    monkeypatch.setenv("BSP_DUMP_DIR", str(tmp_path))
    with pytest.raises(bsp.ProgramError, match=r"print\(\) is not in the compiled subset"):
        run(Refused())

    stages = stages_in(tmp_path)
    assert list(stages) == STAGES[:2]
    assert "def Refused.compute(self, vertex, messages):" in stages["1-blocks.txt"]
    lines = stages["2-types.txt"].splitlines()
    assert any("half = " in line and line.endswith("# float") for line in lines)
    assert "print()" in next(line for line in lines if line.endswith("# REFUSED"))


def test_a_folder_that_cannot_be_written_is_named_in_the_error(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("a file is in the way")
    monkeypatch.setenv("BSP_DUMP_DIR", str(tmp_path / "file" / "folder"))
    with pytest.raises(bsp.InputError, match=r"cannot write into BSP_DUMP_DIR, .*folder: Not a directory"):
        run(Grow())
