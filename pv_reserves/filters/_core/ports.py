"""The inputs of filters, and those that many of them take."""

from typing import NamedTuple

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.samples import AnyData, Samples


class Port(NamedTuple):
    name: str
    kind: type[Data]
    help: str
    optional: bool = False


BLOCKS = Port("blocks", Blocks, "A block model.")
SAMPLES = Port("samples", Samples, "Composites or point samples.")
FITTED = Port("fitted", Table, "The output of FitVariogram, in place of the variogram parameter.", optional=True)
REFERENCE = Port("reference", Samples, "Samples whose histogram of the same grade is used instead.", optional=True)
WITH_TRUTH = Port("data", AnyData, "Samples or a block model that hold an estimate and the truth.")
