"""How soon `polezero live` exits when it is stopped, or when its sound server fails."""

import signal
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from rig import open_rig
from wiring import ANY_PORT, Reader, start

RUNS = 3
CASES = {
    "Ctrl-C": lambda live, daemon: live.send_signal(signal.SIGINT),
    "SIGTERM": lambda live, daemon: live.terminate(),
    "sound server dies": lambda live, daemon: daemon.kill(),
    "sound server freezes": lambda live, daemon: daemon.send_signal(signal.SIGSTOP),
}


def time_exit(cause):
    """With both outputs, the viewer, and a subscriber that has stopped reading."""
    with open_rig() as rig, tempfile.TemporaryDirectory() as folder:
        flags = ["--publish", ANY_PORT, "--view", "--port", 0, "-o", "a.npz", "--record", "a.wav"]
        with (
            start("live", *flags, env=rig.env, cwd=folder) as live,
            Reader(live.endpoint(), rcvhwm=1, rcvbuf=4096),
        ):
            live.expect("Listening")
            time.sleep(8)  # long enough to fill the kernel's buffers for that subscriber
            began = time.monotonic()
            cause(live, rig.daemon)
            status = live.wait()
            return time.monotonic() - began, status


if __name__ == "__main__":
    for name, cause in CASES.items():
        seconds, status = max(time_exit(cause) for _ in range(RUNS))
        print(f"{name:22}{seconds:5.2f} s at most, status {status}")
