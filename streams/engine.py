"""The one interface behind which `native`, `fixed` and `gasp` fit frames."""

from importlib import import_module
from typing import Protocol

from polezero._cepstrum.targets import Targets
from polezero._ident.tracking.fits import Fits, Layout
from polezero._ident.tracking.fixed_order import FixedOrderFitter
from polezero._ident.tracking.speech import SpeechFitter
from polezero._streams.settings import Settings


class Engine(Protocol):
    layout: Layout

    def run(self, targets: Targets) -> Fits:
        """Fit the next block of frames, perhaps empty. Results must not depend on the blocks."""
        ...


def make_engine(settings: Settings) -> Engine:
    model = settings.poles, settings.zeros, settings.error, settings.matrix
    native: Engine
    if settings.preset == "thesis":
        # As a host it starts cold, so that its plan offers a cold start for every frame.
        native = FixedOrderFitter(*model, warm=settings.engine == "native")
    else:
        native = SpeechFitter(*model, settings.hop, settings.preemphasis)
    if settings.engine == "native":
        return native
    # The native fitter stays on as the host, which chooses orders and cold starts.
    return import_module("polezero._gasp.engine").GaspEngine(settings, host=native)
