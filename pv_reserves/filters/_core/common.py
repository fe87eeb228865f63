"""Single parameters that several filters take. A filter includes one with a line such as `mask = common.MASK`."""

from pv_reserves import checks, units
from pv_reserves.checks import FRACTION, POSITIVE, Limits
from pv_reserves.filters._core.parameters import (
    IN_GRADE,
    ArrayName,
    Choice,
    Executor,
    ExtraArrayNames,
    Model,
    Neighbourhood,
    Number,
    NumberOrArray,
    Numbers,
    Text,
    Three,
)

POINTS_PER_AXIS = Limits(1, 100, whole=True)
PERCENT = Limits(0, 100)

GRADE = ArrayName("The grade of the samples.", port=1)
MASK = ArrayName("The proportion of each block that is in the domain. Blocks with none are skipped.", None)
SEARCH = Neighbourhood(
    "Which samples inform a block. By default the search follows the variogram and the drill spacing.",
    None,
    heading="Search",
)
VARIOGRAM = Model(
    "A model, its text, the path of its file, or 'fit' for the default fit to the samples.",
    None,
    heading="Variogram",
    needed=True,
)
MEAN = Number("The mean for simple kriging. Without it, kriging is ordinary.", None, unit=IN_GRADE)
CLASSES = Number("The number of equally likely grades that hold each distribution.", 100, Limits(2, 10**6, whole=True))
REALIZATIONS = Number("The number of realizations.", 100, Limits(1, 100_000, whole=True))
SEED = Number("The same seed gives the same realizations.", 0, checks.SEED)
EXECUTOR = Executor("A Dask client whose workers do the work, with the same results.", None)

DISTRIBUTION = ArrayName("A distribution per block, such as realizations, or a single estimate.")
OTHER_GRADES = ExtraArrayNames(
    "Other grades to report in the same blocks. They were made jointly with the array, or all are single estimates.",
    None,
)
PREFIX = Text("What the names of the new arrays start with, such as a domain. By default, the grade.", None)
CUTOFF = Number("Ore is grade strictly above this.", unit=IN_GRADE)
CUTOFFS = Numbers("Ore is grade strictly above the cutoff.", unit=IN_GRADE)
VARYING_DENSITY = NumberOrArray("The array of densities in tonnes per cubic metre, if they vary.", None, POSITIVE)
PROPORTION = NumberOrArray(
    "The share of each block that counts. By default, the mask that the grades were estimated in.", None, FRACTION
)
LENGTH_UNIT = Choice("The unit of the coordinates, if the data do not state it.", units.METRES, None)

ESTIMATE = ArrayName("The estimate, or a distribution per block.")
TRUTH = ArrayName("The true grade.")


def discretization(in_3d: str) -> Three:
    """The points that stand for a block. Each method has a default of its own, such as '4 x 4 x 2'."""
    return Three(
        f"Points per block along each axis; (1, 1, 1) is point support. By default {in_3d}, or 5 x 5 in 2-D.",
        None,
        POINTS_PER_AXIS,
    )
