"""Build for 64-bit ARM, run that build under QEMU, and compare its results with this machine's.

    python benchmarks/arm.py [RECORDING...]

It needs an x86-64 Debian whose Python is 3.11 or later, with
`apt install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross`. Debian's arm64 Python and the
ARM wheels of the dependencies are unpacked once, into build/arm; nothing is installed. Only what
has changed is compiled again. The exit status is 1 if the results differ by more than rounding
explains. Emulation says nothing about speed.
"""

import os
import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build" / "arm"
SYSTEM, WHEELS, BUILT = HOME / "system", HOME / "wheels", HOME / "lib"
COMPILER = "aarch64-linux-gnu-gcc"
ANALYSES = {
    "speech": {},
    "speech, 1 s ahead": {"lookahead": 1},
    "thesis": {"preset": "thesis"},
    "thesis on GASP": {"preset": "thesis", "engine": "gasp"},
}
# Rounding can tip a choice between two fits, and the next few frames then differ too.
CLOSE, LEAST_SHARE = 1e-3, 0.97


def run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, cwd=ROOT, **options)


def unpack_python():
    """With a package database of its own, so that this machine's is left alone."""
    if (SYSTEM / "unpacked").exists():
        return
    state = HOME / "apt"
    for folder in ("lists/partial", "archives/partial"):
        (state / folder).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    options = ["APT::Architecture=arm64", "APT::Architectures=arm64", f"Dir::State={state}"]
    options += [f"Dir::State::status={state}/status", f"Dir::Cache={state}"]
    apt = ["apt-get", "-qq", *(word for option in options for word in ("-o", option))]
    run(*apt, "update")
    wanted = ["python3", "libpython3-dev", "libstdc++6"]
    run(*apt, "install", "--download-only", "--no-install-recommends", *wanted)
    for package in state.glob("archives/*.deb"):
        run("dpkg-deb", "--extract", package, SYSTEM)
    if not (SYSTEM / "lib").exists():  # from Debian 13 on, all is under /usr
        (SYSTEM / "lib").symlink_to("usr/lib")
    (SYSTEM / "unpacked").touch()


def unpack_wheels(version):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    stamp = WHEELS / "unpacked"
    if stamp.exists() and stamp.read_text() == repr(needs):
        return
    shutil.rmtree(WHEELS, ignore_errors=True)
    tags = [f"--platform=manylinux{glibc}_aarch64" for glibc in ("2014", "_2_27", "_2_28")]
    target = [*tags, f"--python-version={version}", "--only-binary=:all:", f"--target={WHEELS}"]
    run(sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", *target, *needs)
    stamp.write_text(repr(needs))


def cross_compile(version):
    for stale in BUILT.rglob("*.py"):
        stale.unlink()
    include = SYSTEM / "usr" / "include"
    environment = os.environ | {
        "CC": COMPILER,
        "LDSHARED": f"{COMPILER} -shared",
        "CFLAGS": f"-DNDEBUG -I{include}/python{version} -idirafter {include}",
        "SETUPTOOLS_EXT_SUFFIX": ".so",
    }
    folders = ["--build-lib", BUILT, "--build-temp", HOME / "objects"]
    run(sys.executable, "setup.py", "--quiet", "build", *folders, env=environment)


def results(recordings):
    """Each field of interest under each analysis, by whichever build is running this."""
    import polezero

    found = {}
    for name, settings in ANALYSES.items():
        print(platform.machine(), name, file=sys.stderr)
        chosen = recordings[:1] if "engine" in settings else recordings  # a simulator in an emulator
        tracks = [polezero.track(path, **settings) for path in chosen]
        for field in ("f0", "formants", "bandwidths", "antiformants", "uncertainties"):
            found[f"{name}: {field}"] = np.concatenate([getattr(t, field) for t in tracks])
    frequencies = np.linspace(0, 0.9, 40)
    lowpass = polezero.design(
        frequencies, -10 * np.log10(1 + (frequencies / 0.4) ** 6), poles=4, zeros=2
    )
    return found | {"design: cost": np.array([lowpass.cost])}


def compare(here, there):
    print("| values | count | median difference | within 0.1% | largest |\n|---|---|---|---|---|")
    shares = []
    for name, ours in here.items():
        either = np.isfinite(ours) | np.isfinite(there[name])
        if not either.any():
            continue
        # A value that only one build gives counts as wholly different.
        apart = np.nan_to_num(np.abs(there[name][either] / ours[either] - 1), nan=1)
        shares.append(np.mean(apart <= CLOSE))
        cells = [
            name,
            apart.size,
            f"{np.median(apart):.1e}",
            f"{shares[-1]:.1%}",
            f"{apart.max():.1e}",
        ]
        print("|", " | ".join(map(str, cells)), "|")
    return min(shares) >= LEAST_SHARE


def main(recordings):
    if not (shutil.which("qemu-aarch64") and shutil.which(COMPILER)):
        sys.exit("first: apt install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross")
    unpack_python()
    python = (SYSTEM / "usr" / "bin" / "python3").resolve()
    version = python.name.removeprefix("python")
    unpack_wheels(version)
    cross_compile(version)
    # Nothing of this machine's environment applies, and QEMU's default CPU has slow, wide vectors.
    environment = {
        "PYTHONPATH": f"{BUILT}:{WHEELS}",
        "OPENBLAS_NUM_THREADS": "1",
        "LC_ALL": "C.UTF-8",
    }
    qemu = [shutil.which("qemu-aarch64"), "-cpu", "cortex-a72", "-L", SYSTEM]
    run(*qemu, python, "-S", __file__, *recordings, env=environment)
    with np.load(HOME / "results.npz") as there:
        sys.exit(not compare(results(recordings), there))


if __name__ == "__main__":
    paths = [Path(name).resolve() for name in sys.argv[1:]] or [ROOT / "data" / "demo.wav"]
    if platform.machine() == "aarch64":
        np.savez(HOME / "results.npz", **results(paths))
    else:
        main(paths)
