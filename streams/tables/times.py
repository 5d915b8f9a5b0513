"""The times of a logged record, and the sample rate that they give."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

SECONDS = {
    "s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6,
    "min": 60, "minutes": 60, "h": 3600, "hours": 3600, "days": 86400,
}  # fmt: skip
_CLOCK = re.compile(r"(?:^|[ T])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)$")
_DAY = 86400
_SERIAL_DAYS = (36526, 55153)  # the years 2000 to 2050, as a spreadsheet counts them


def clock_seconds(cells: Sequence[str]) -> np.ndarray | None:
    """Seconds since the first of some ISO 8601 dates, or times of day. None for other text."""
    try:
        dates = [datetime.fromisoformat(cell.replace("Z", "+00:00")) for cell in cells]
        return np.array([(date - dates[0]).total_seconds() for date in dates])
    except (ValueError, TypeError):
        pass
    found = [match.groups() for match in map(_CLOCK.search, cells) if match]
    if len(found) < len(cells):
        return None
    seconds = [3600 * int(h) + 60 * int(m) + float(s.replace(",", ".")) for h, m, s in found]
    return np.unwrap(seconds, period=_DAY) - seconds[0]


def is_even(values: np.ndarray) -> bool:
    """Whether they rise in equal steps, allowing for rounding but not for a missing one."""
    steps = np.diff(values)
    return steps.size > 0 and bool(np.all(np.abs(steps - steps.mean()) < 0.6 * steps.mean()))


def may_be_dates(values: np.ndarray) -> bool:
    """Whether they could be a spreadsheet's days, at least a second apart."""
    step = np.median(np.diff(values))
    return bool(_SERIAL_DAYS[0] <= values[0] < _SERIAL_DAYS[1] and 0.9 / _DAY < step < 0.05)


def sample_rate(times: np.ndarray, name: str, unit: str) -> float | None:
    """In Hz. Times without a unit are seconds. None for a count of rows."""
    if name in ("n", "index") or (unit and unit not in SECONDS) or len(times) < 2:
        return None
    # The mean step undoes rounding; the median one ignores gaps.
    step = np.ptp(times) / (len(times) - 1) if is_even(times) else np.median(np.diff(times))
    return float(f"{1 / (step * SECONDS.get(unit, 1)):.12g}") if step > 0 else None
