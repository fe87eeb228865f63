"""Densities that vary with the grades, from one realization to the next and within blocks."""

from typing import NamedTuple

from pv_reserves.geostats.reserves.weighing import Weighing
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


class ByGrade(NamedTuple):
    """A density that varies with a grade: in each block, that of the `weighing` times a factor.

    Where the heavy part of a block is richer in that grade, it is richer in the others by their slopes of regression.
    """

    weighing: Weighing
    expected: Array  # by grade alone. The factor is the block's own density over this.
    followed: Distribution  # the grade that the density follows
    slopes: dict[str, float]  # of each other array on that one

    def weigh(self, rows: Array, grades: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        """The densities of some blocks and their grades by mass, from their `grades` by volume."""
        name = self.followed.name
        by_volume = grades[name] if name in grades else self.followed.grades[rows]
        densities, by_mass = self.weighing.weigh(by_volume)
        return densities, {
            key: by_mass if key == name else values + self.slopes[key] * (by_mass - by_volume)
            for key, values in grades.items()
        }


class ByRealization(NamedTuple):
    """A density that was simulated with the grades, which are then by mass already."""

    densities: Array  # (block, component)
    expected: Array

    def weigh(self, rows: Array, grades: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        return self.densities[rows], grades


Varying = ByGrade | ByRealization
