"""How an array of densities says that it depends on a grade, and how the filters that count tonnes read that."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.other_grades import made_together, partner_of
from pv_reserves.geostats.reserves.recovery import pooled_slope
from pv_reserves.geostats.reserves.weighing import SHARES, Weighing, weighing
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array

NOTABLE_GAIN = 0.01


class Dependence(NamedTuple):
    """What the metadata of an estimated density holds under `follows`."""

    grade: str
    array: str  # holds the density that each block would have by its grade alone
    grades: list[float]  # of the classes of the histogram of samples
    densities: list[float]  # of the same classes

    def about(self) -> dict[str, Any]:
        return {"follows": self._asdict()}

    @property
    def mean_density(self) -> float:
        return float(SHARES @ self.densities)

    @property
    def gain(self) -> float:
        """The share by which the metal exceeds the product of the mean grade and the mean density."""
        product = float(SHARES @ self.grades) * self.mean_density
        return float(SHARES @ np.multiply(self.grades, self.densities)) / product - 1 if product else 0.0


class ByGrade(NamedTuple):
    """A density that varies with a grade: in each block, that of the `weighing` times a factor.

    Where the heavy part of a block is richer in that grade, it is richer in the others by their slopes of regression.
    """

    weighing: Weighing
    expected: Array  # by grade alone. The factor is the block's own density over this.
    followed: Distribution  # the grade that the density follows
    slopes: dict[str, float]  # of each other array on that one

    def weigh(self, cells: Array, grades: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        """The densities of some blocks and their grades by mass, from their `grades` by volume."""
        name = self.followed.name
        by_volume = grades[name] if name in grades else self.followed.grades[cells]
        densities, by_mass = self.weighing.weigh(by_volume)
        return densities, {
            key: by_mass if key == name else values + self.slopes[key] * (by_mass - by_volume)
            for key, values in grades.items()
        }


class ByRealization(NamedTuple):
    """A density that was simulated with the grades, which are then by mass already."""

    densities: Array  # (block, component)
    expected: Array

    def weigh(self, cells: Array, grades: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        return self.densities[cells], grades


Varying = ByGrade | ByRealization


def simulated_density(blocks: Blocks, distribution: Distribution, density: str | float | None) -> Distribution | None:
    """The densities, if each component of the `distribution` has its own."""
    if isinstance(density, str) and blocks[density].ndim > 1:
        return partner_of(blocks, distribution, density)
    return None


def mean_densities(blocks: Blocks, distribution: Distribution, density: str | float, counted: Array) -> Array:
    """The expected density of the `counted` blocks, and zero elsewhere."""
    simulated = simulated_density(blocks, distribution, density)
    if simulated is None:
        return blocks.densities(density, counted)
    blocks.plausible_densities(simulated.grades.min(axis=1), counted)
    return blocks.plausible_densities(simulated.means, counted)


def varying_density(
    blocks: Blocks, main: Distribution, density: str | float, others: Sequence[Distribution] = ()
) -> Varying | None:
    """How the density varies with these grades, or None where it is to be taken as it is."""
    if not isinstance(density, str):
        return None
    simulated = simulated_density(blocks, main, density)
    if simulated is not None:
        return ByRealization(simulated.grades, np.where(simulated.means > 0, simulated.means, 1))
    about = blocks.about(density)
    if "follows" not in about or about["follows"]["array"] not in blocks:
        _report_lost_dependence(blocks, density)
        return None
    dependence = Dependence(**about["follows"])
    distribution = _followed(blocks, main, dependence.grade.removesuffix("_capped"))
    if distribution is None:
        if "grade" in main.about and abs(dependence.gain) > NOTABLE_GAIN:
            blocks.warn(
                f"{density} follows {dependence.grade}, and not {main.grade}, so each block has one density "
                f"here. If density rises with {main.grade} too, its metal is low: estimate it with that grade."
            )
        return None

    _report_grades_by_mass(blocks, distribution, density)
    expected = blocks.numbers(dependence.array)
    if len(distribution.grades) == 1:
        volumes = np.ones(1)
    else:
        # The ground is that of the estimate, whatever part is reported, so that the parts add up to the whole.
        mask = about.get("proportion")
        volumes = blocks.proportions(mask if mask and mask in blocks else None) * distribution.known
        if not volumes.any():
            return None
    weights = weighing(np.array(dependence.grades), np.array(dependence.densities), distribution.grades, volumes)
    slopes = {one.name: _slope(one, distribution, volumes) for one in (main, *others) if one.name != distribution.name}
    return ByGrade(weights, np.where(expected > 0, expected, dependence.mean_density), distribution, slopes)


def _followed(blocks: Blocks, main: Distribution, metal: str) -> Distribution | None:
    """The grades of this `metal`: the `main` ones, those that it is the value of, or those that were made with it."""
    if main.metal == metal:
        return main
    linked = [name for name in blocks.names if main.link and blocks.about(name).get("simulated_with") == main.link]
    for name in (*main.about.get("value_of", ()), *linked):
        if name in blocks and blocks.about(name).get("grade", name).removesuffix("_capped") == metal:
            found = blocks.distribution(name)
            paired = made_together(main, found) or (main.is_single and found.is_single)
            if paired and main.selection is None and found.known[main.known].all():
                return found
    return None


def _slope(other: Distribution, followed: Distribution, volumes: Array) -> float:
    cells = np.flatnonzero(volumes * other.known)
    return float(np.nan_to_num(pooled_slope(other.grades, followed.grades, cells, volumes)))


def _report_grades_by_mass(blocks: Blocks, distribution: Distribution, density: str) -> None:
    """Warn if the history shows that these grades were simulated with their density."""
    if distribution.link is None:
        return
    simulated = None
    for step in blocks.metadata["history"]:
        if step["filter"] == "Cosimulate" and distribution.grade in step["parameters"]["grades"]:
            simulated = step["parameters"]["density"]
    if simulated:
        blocks.warn(
            f"{distribution.grade} was simulated with {simulated}, so its grades are by mass already, and {density} "
            f"raises them a second time. Give the simulated {simulated} as the density."
        )


def _report_lost_dependence(blocks: Blocks, density: str) -> None:
    """Warn if the history shows that this density once followed a grade."""
    gain = 0.0
    for step in blocks.metadata["history"]:
        if step["filter"] == "EstimateDensity" and f"{step['parameters']['density']}_kriged" == density:
            gain = abs(step["results"].get("metal_gain", 0))
    if gain > NOTABLE_GAIN:
        blocks.warn(
            f"{density} has lost its dependence on grade, so the metal may be wrong by up to {gain:.0%}. Run "
            "estimate_density on these blocks. If they were re-blocked, do that first, and without a density."
        )
