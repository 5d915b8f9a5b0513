"""Each way of installing gives a package that works away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import DEMO, ROOT, need

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
# The test environment already holds the build tools and the dependencies.
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]


@pytest.fixture(autouse=True)
def quick_build(monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")


def files_that_are_not_code(package):
    suffixes = {".asm", ".inc", ".html", ".css", ".js", ".svg", ".pyi", ".typed"}
    found = (
        Path(top, name) for top, _, names in os.walk(package, followlinks=True) for name in names
    )
    return {path.relative_to(package) for path in found if path.suffix in suffixes}


def install_and_track(source, folder):
    site = folder / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source], check=True, cwd=folder)

    def output(*command):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)

    home = output(sys.executable, "-c", "import polezero._ident._tracking as m; print(m.__file__)")
    assert home.startswith(str(site))
    for flags in ([], ["--preset", "thesis", "--engine", "gasp"]):
        rows = output(site / "bin" / "polezero", "track", DEMO, *flags).splitlines()
        assert rows[0].startswith("time,f0,voiced,f1")
        assert len(rows) > 50
    return site / "polezero"


def test_a_wheel_built_from_the_sdist_installs(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    assert len(list(tmp_path.glob("*.tar.gz"))) == 1
    package = install_and_track(*tmp_path.glob("*.whl"), tmp_path)
    assert files_that_are_not_code(package) == files_that_are_not_code(ROOT / "src" / "polezero")


def test_a_git_url_installs(tmp_path):
    need(shutil.which("git"), "git")
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a repository")
    install_and_track(f"git+{ROOT.as_uri()}", tmp_path)
