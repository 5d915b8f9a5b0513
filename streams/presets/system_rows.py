"""From the models of the `system` preset to the rows of a track."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from polezero._ident.tracking.system.model import Model
from polezero._streams.settings import Settings
from polezero._streams.track import Track

NINE_IN_TEN = 1.645  # standard errors
TIME_CONSTANTS = 2
_SCALARS = ("gain", "delay", "offset", "static_gain", "intensity")


class Rows:
    def __init__(self, rate: float, model_rate: float, settings: Settings) -> None:
        self._rate, self._model_rate, self._settings = rate, model_rate, settings
        self._poles = np.full(settings.poles, np.nan, complex)  # those of the last row
        self._zeros = np.full(settings.zeros, np.nan, complex)

    def make(
        self, times: Sequence[float], models: Sequence[Model], statuses: Sequence[str]
    ) -> Track:
        count, most_poles, most_zeros = len(times), len(self._poles), len(self._zeros)
        modes = np.full((3, count, max(most_poles // 2, 4)), np.nan)
        notches = np.full((2, count, max(most_zeros // 2, 1)), np.nan)
        time_constants = np.full((count, TIME_CONSTANTS), np.nan)
        poles = np.full((count, most_poles), complex(np.nan, np.nan))
        zeros = np.full((count, most_zeros), complex(np.nan, np.nan))
        sos = np.full((count, (max(most_poles, most_zeros) + 1) // 2, 6), np.nan)
        model_rate = np.full(count, np.nan)
        for row, model in enumerate(models):
            if np.isnan(model.gain):
                continue
            found = self._pairs(model.poles, NINE_IN_TEN * model.angle_errors)
            modes[:, row, : found.shape[1]] = found
            if not model.ringing:
                found = self._pairs(model.zeros)
                notches[:, row, : found.shape[1]] = found
            real = model.poles.real[(model.poles.imag == 0) & (model.poles.real > 0)]
            slowest = np.sort(real)[::-1][:TIME_CONSTANTS]
            time_constants[row, : len(slowest)] = -1 / (np.log(slowest) * self._model_rate)
            self._poles = _placed(model.poles, self._poles, poles[row])
            self._zeros = _placed(model.zeros, self._zeros, zeros[row])
            sections = model.sos()
            sos[row], model_rate[row] = (1, 0, 0, 1, 0, 0), self._model_rate
            sos[row, : len(sections)] = sections
        scalars = {
            name: np.array([getattr(model, name) for model in models], float) for name in _SCALARS
        }
        return Track(
            time=np.array(times, float),
            f0=np.full(count, np.nan),
            voiced=np.zeros(count, bool),
            formants=modes[0],
            bandwidths=modes[1],
            uncertainties=modes[2],
            antiformants=notches[0],
            antibandwidths=notches[1],
            time_constants=time_constants,
            poles=poles,
            zeros=zeros,
            sos=sos,
            model_rate=model_rate,
            error=np.array([model.misfit for model in models], float),
            iterations=np.array([model.iterations for model in models], np.int64),
            status=np.array(statuses, "U8"),
            machine_time=np.full(count, np.nan),
            sample_rate=self._rate,
            settings=self._settings,
            format_version=None,
            **scalars,
        )

    def _pairs(self, roots: np.ndarray, *more: np.ndarray) -> np.ndarray:
        """In Hz and in rising order: the frequencies of the pairs, their bandwidths, and `more`."""
        upper = np.flatnonzero(roots.imag > 0)
        upper = upper[np.argsort(np.angle(roots[upper]))]
        logs = np.log(roots[upper])
        angles = np.array([logs.imag, 2 * np.abs(logs.real), *(values[upper] for values in more)])
        hertz = angles * self._model_rate / (2 * np.pi)
        return hertz[:, hertz[0] <= (self._settings.ceiling or np.inf)]


def _placed(roots: np.ndarray, last: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Fill `row` so that the roots have moved least in total from the `last`, and return it."""
    distances = np.fmin(abs(roots[:, None] - last), 2)  # so an empty column is the farthest
    which, columns = linear_sum_assignment(distances)
    row[columns] = roots[which]
    return row.copy()
