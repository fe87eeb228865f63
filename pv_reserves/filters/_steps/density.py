"""How the filters that count tonnes read an array of densities, which may depend on a grade."""

from collections.abc import Sequence

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.other_grades import made_together, partner_of
from pv_reserves.geostats.reserves.recovery import pooled_slope
from pv_reserves.geostats.reserves.weighing import weighing
from pv_reserves.model import conventions
from pv_reserves.model.accounting.density import ByGrade, ByRealization, Varying
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array

NOTABLE_GAIN = 0.01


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
    dependence = about.follows
    if dependence is None or dependence.array not in blocks:
        _report_lost_dependence(blocks, density)
        return None
    distribution = _followed(blocks, main, conventions.metal_of(dependence.grade))
    if distribution is None:
        if main.about.grade is not None and abs(dependence.gain) > NOTABLE_GAIN:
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
        mask = about.proportion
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
    linked = [name for name in blocks.names if main.link and blocks.about(name).simulated_with == main.link]
    for name in (*(main.about.value_of or ()), *linked):
        if name in blocks and blocks.metal_of(name) == metal:
            found = blocks.distribution(name)
            paired = made_together(main, found) or (main.is_single and found.is_single)
            if paired and main.selection is None and found.known[main.known].all():
                return found
    return None


def _slope(other: Distribution, followed: Distribution, volumes: Array) -> float:
    rows = np.flatnonzero(volumes * other.known)
    return float(np.nan_to_num(pooled_slope(other.grades, followed.grades, rows, volumes)))


def _report_grades_by_mass(blocks: Blocks, distribution: Distribution, density: str) -> None:
    simulated = distribution.about.by_mass_with
    if simulated:
        blocks.warn(
            f"{distribution.grade} was simulated with {simulated}, so its grades are by mass already, and {density} "
            f"raises them a second time. Give the simulated {simulated} as the density."
        )


def _report_lost_dependence(blocks: Blocks, density: str) -> None:
    gain = abs(blocks.about(density).metal_gain or 0)
    if gain > NOTABLE_GAIN:
        blocks.warn(
            f"{density} has lost its dependence on grade, so the metal may be wrong by up to {gain:.0%}. Run "
            "estimate_density on these blocks. If they were re-blocked, do that first, and without a density."
        )
