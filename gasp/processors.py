"""The engines that take jobs."""

from polezero._gasp.driver import Driver, firmware
from polezero._gasp.fixed.marquardt import Model
from polezero._gasp.job import Processor


def make_processor(engine: str, frame: int = 256) -> Processor:
    """`frame` is the number of samples in the jobs that bring samples."""
    return Model() if engine == "fixed" else Driver(firmware(engine, frame))
