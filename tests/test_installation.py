"""bsp works once installed, away from the checkout."""

import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a repository of its own, so that what is not committed yet is tested too."""
    folder = tmp_path_factory.mktemp("source") / "bsp"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    for step in ("init", "add .", "-c user.name=bsp -c user.email=bsp@example.invalid commit -m Snapshot"):
        call("git", *step.split(), cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_bsp_runs_in_a_folder_with_its_own_workers_py(repository, tmp_path, origin):
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    # Dependencies are borrowed from this environment, whose link to the checkout is not followed.
    packages = Path(call(python, "-c", "import site; print(site.getsitepackages()[0])").strip())
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    package = f"git+file://{repository}"
    if origin == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, repository)
        (package,) = tmp_path.glob("*.whl")
    call(python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "-I", package)
    assert (packages / "bsp" / "py.typed").exists()

    (tmp_path / "workers.py").write_text("raise SystemExit('the wrong workers')")
    (tmp_path / "graph.txt").write_text("a b 2\nb c 3\n")
    assert call(python, "-c", "import bsp; print(bsp.__file__)", cwd=tmp_path).startswith(str(packages))
    arguments = ["run", "sssp", "graph.txt", "--source", "a", "--workers", "2", "--compile"]
    assert call(python.with_name("bsp"), *arguments, cwd=tmp_path) == "vertex,distance\na,0.0\nb,2.0\nc,5.0\n"
