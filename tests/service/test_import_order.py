"""Workers import what their master would."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import bsp
from bsp.comm.keys import Key
from tests.cluster.test_remote import free_port
from tests.processes import command, script

ROOT = Path(bsp.__file__).parents[1]
BROKEN = "raise SystemExit('the wrong module: ' + __file__)"
REPORT = """
    import bsp

    class Report(bsp.VertexProgram[object, int]):
        def compute(self, vertex, messages):
            import {module} as found
            vertex.value = found.{attribute}
            vertex.vote_to_halt()
"""
RUN = """
    if __name__ == "__main__":
        print(bsp.run(Report(), bsp.Graph.from_edges([1], [2]), workers=1, compile=False)[1])
"""


class Installation:
    """A venv with a copy of bsp in its site-packages, which borrows the dependencies from this one."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.python = folder / "bin" / "python"
        (self.packages,) = folder.glob("lib/*/site-packages")
        (self.packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        for package in ("bsp", "vertex_programs", "workers"):
            shutil.copytree(ROOT / package, self.packages / package)
        self.environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(self, *arguments, cwd, **variables):
        done = subprocess.run(
            [self.python, *map(str, arguments)],
            capture_output=True,
            text=True,
            timeout=200,
            cwd=cwd,
            env=self.environment | variables,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("env"))
    for backport in ("dataclasses", "typing", "pathlib", "enum"):
        script(installation.packages, BROKEN, f"{backport}.py")
    script(installation.packages, "place = 'installed'", "twice.py")
    return installation


def test_backports_in_site_packages_do_not_hide_the_standard_library(installed, tmp_path):
    script(tmp_path, BROKEN, "workers.py")
    path = script(tmp_path, REPORT.format(module="twice", attribute="place") + RUN)
    assert installed.run(path, cwd=tmp_path) == "installed"


def test_nor_do_they_for_a_worker_that_is_started_by_hand(installed, tmp_path):
    script(tmp_path, BROKEN, "workers.py")
    script(tmp_path, "place = 'beside'", "twice.py")
    program = script(tmp_path, REPORT.format(module="twice", attribute="place"))
    (tmp_path / "graph.txt").write_text("1 2\n")
    Key.generate().write(str(tmp_path / "key"))
    meeting = [f"tcp://127.0.0.1:{free_port()}", "--key", tmp_path / "key", "--wait", "30"]
    worker = [installed.python, "-P", "-m", "bsp", "worker", *meeting]
    with subprocess.Popen(worker, cwd=tmp_path, env=installed.environment):
        done = command("master", program, tmp_path / "graph.txt", "--workers", 1, "--listen", *meeting)
    assert done.stdout.splitlines()[1:] == ["1,beside", "2,beside"], done.stderr


@pytest.mark.slow
def test_nor_do_they_under_dask(installed, tmp_path):
    pytest.importorskip("distributed")
    on_dask = """
    if __name__ == "__main__":
        import distributed
        quiet = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
        with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **quiet) as dask:
            with distributed.Client(dask) as client, bsp.DaskCluster(client) as cluster:
                print(bsp.run(Report(), bsp.Graph.from_edges([1], [2]), cluster=cluster)[1])
    """
    script(tmp_path, BROKEN, "workers.py")
    path = script(tmp_path, REPORT.format(module="twice", attribute="place") + on_dask)
    assert installed.run(path, cwd=tmp_path) == "installed"


@pytest.mark.parametrize(
    ("position", "expected"),
    [("0", "own"), (r"sys.path.index(site.getsitepackages()[0])", "own"), ("len(sys.path)", "installed")],
    ids=["first", "before site-packages", "last"],
)
def test_a_folder_keeps_its_place_on_the_path_of_warm_workers(installed, tmp_path, position, expected):
    (tmp_path / "own").mkdir()
    script(tmp_path / "own", "place = 'own'", "twice.py")
    later = f"""
    import site, sys
    with bsp.LocalCluster(1) as cluster:
        sys.path.insert({position}, "own")
        for where in ({{"cluster": cluster}}, {{"workers": 0}}):
            print(bsp.run(Report(), bsp.Graph.from_edges([1], [2]), **where)[1])
    """
    path = script(tmp_path, REPORT.format(module="twice", attribute="place") + later)
    assert installed.run(path, cwd=tmp_path).split() == [expected, expected]


def test_a_worker_starts_on_the_packages_that_its_master_put_on_the_path(tmp_path):
    bare = Installation(tmp_path / "env")
    (bare.packages / "borrowed.pth").unlink()
    first = f"\n    import sys; sys.path += {site.getsitepackages()}"
    path = script(tmp_path, first + REPORT.format(module="zmq", attribute="__name__") + RUN)
    assert bare.run(path, cwd=tmp_path) == "zmq"


def test_a_pythonpath_that_the_master_ignores_is_ignored(installed, tmp_path):
    (tmp_path / "ignored").mkdir()
    script(tmp_path / "ignored", BROKEN, "twice.py")
    path = script(tmp_path, REPORT.format(module="twice", attribute="place") + RUN)
    assert installed.run("-I", path, cwd=tmp_path, PYTHONPATH=str(tmp_path / "ignored")) == "installed"


def test_a_program_can_import_its_own_workers_py(installed, tmp_path):
    script(tmp_path, "place = 'own'", "workers.py")
    path = script(tmp_path, REPORT.format(module="workers", attribute="place") + RUN)
    assert installed.run(path, cwd=tmp_path) == "own"


def test_a_folder_does_not_hide_what_the_master_had_imported_before(tmp_path):
    (tmp_path / "late").mkdir()
    for name in ("colorsys", "numpy"):
        script(tmp_path / "late", BROKEN, f"{name}.py")
    first = "\n    import colorsys, numpy, sys; sys.path.insert(0, 'late')"
    path = script(tmp_path, first + REPORT.format(module="colorsys", attribute="ONE_SIXTH") + RUN)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, path], cwd=tmp_path, env=environment, timeout=200)
    assert float(printed) == 1 / 6
