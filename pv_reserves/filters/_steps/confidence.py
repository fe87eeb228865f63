"""How sure a volume's grade must be, for each class of resource."""

from pv_reserves.checks import FRACTION, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import Number


class ConfidenceLevels(Group):
    heading = "Classification"
    tolerance = Number("How far a volume's grade may be from its estimate, as a share of it.", 0.15, POSITIVE)
    measured = Number("The probability of being within the tolerance that suggests Measured.", 0.9, FRACTION)
    indicated = Number("The probability of being within the tolerance that suggests Indicated.", 0.75, FRACTION)


def check_levels(levels: ConfidenceLevels) -> None:
    if levels.indicated > levels.measured:
        raise InputError(f"indicated={levels.indicated:g} asks more than measured={levels.measured:g}. Lower it.")
