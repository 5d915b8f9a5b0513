from typing import Any

CLARITY_BANDS: int
CLARITY_WIDTH: int
TUNING: Any
