"""Which channels to open, so that those asked for arrive unmixed.

A driver gives any number of channels by mixing the device's own. PulseAudio and PipeWire also claim
32 or more for every device, and route channels by name. So the server is asked what it has.
"""

import os
import re
import subprocess
from dataclasses import dataclass

from polezero._errors import InputError

# The names that ALSA's plug-in gives a stream's channels. Only some counts have a layout.
_STREAM_ORDER = [
    *("front-left", "front-right", "rear-left", "rear-right", "front-center", "lfe"),
    *("side-left", "side-right", *(f"aux{number}" for number in range(24))),
]
_NEXT_LAYOUT = {1: 2, 3: 4, 7: 8}
_PATIENCE = 2  # seconds


@dataclass(frozen=True)
class Routing:
    opened: int  # channels in the stream
    columns: list[int]  # the place in it of the device's channels 0, 1, ...


def direct_routing(name: str, available: int, wanted: int) -> Routing:
    """For the first `wanted` channels. A stream of one channel would be the mix."""
    _check_count(name, available, wanted)
    return Routing(min(max(wanted, 2), available), list(range(wanted)))


def server_routing(name: str, positions: list[str], wanted: int) -> Routing:
    """Open every position that the source has: one left out would be mixed into the others."""
    _check_count(name, len(positions), wanted)
    if len(positions) == 1:
        return Routing(1, [0])
    if len(set(positions) & set(_STREAM_ORDER)) < len(positions):
        raise InputError(
            f"the sound server would mix the channels of {name!r} ({', '.join(positions)}); "
            "give --device the card itself, from `polezero devices`"
        )
    columns = [_STREAM_ORDER.index(position) for position in positions]
    opened = max(columns) + 1
    return Routing(_NEXT_LAYOUT.get(opened, opened), columns[:wanted])


def server_positions() -> list[str] | None:
    """The channels of the source that this process is capturing from, if a server will say."""
    ours = f'application.process.id = "{os.getpid()}"'
    for stream in _ask("source-outputs"):
        if ours in stream and (number := re.search(r"^\tSource: (\d+)", stream, re.MULTILINE)):
            for source in _ask("sources"):
                found = re.search(r"^\tChannel Map: (\S+)", source, re.MULTILINE)
                if found and source.startswith(f"Source #{number[1]}\n"):
                    return found[1].split(",")
    return None


def _ask(kind: str) -> list[str]:
    try:
        answer = subprocess.run(
            ["pactl", "list", kind],
            capture_output=True,
            env=os.environ | {"LC_ALL": "C"},
            timeout=_PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired):
        return []
    return answer.stdout.decode(errors="replace").split("\n\n")


def _check_count(name: str, available: int, wanted: int) -> None:
    if wanted > available:
        raise InputError(
            f"there is no channel {wanted - 1}: {name!r} has {available}, counted from 0"
        )
