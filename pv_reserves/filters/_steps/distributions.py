"""The steps of the filters that read a distribution per block, whichever method made it."""

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._steps.density import mean_densities
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


def mined_distribution(blocks: Blocks, name: str, log: Log) -> Distribution:
    """A distribution on which ore is to be selected."""
    distribution = blocks.distribution(name)
    if distribution.about.support == "point" and not distribution.is_single:
        log.warn(f"{name!r} is at point support. It shows the selectivity of samples, which no mine achieves.")
    whole = distribution.about.shows
    if whole is not None and whole in blocks:
        part = "the first realization" if blocks.about(whole).joint else "the mean"
        log.warn(f"{name!r} is only {part} of {whole!r}, for display, and gives other tonnes. Use {whole!r} itself.")
    if main := distribution.about.classes_of:
        log.warn(
            f"{name!r} holds the mean {distribution.grade} in classes of {main}, so it is too smooth for a cutoff of "
            f"its own. Select on {main}, and give this array in other_grades."
        )
    return distribution


def relative_tonnes(
    blocks: Blocks, distribution: Distribution, proportion: str | float | None, density: str | float | None
) -> Array:
    """Weights in proportion to the tonnes of each block that has grades, and zero elsewhere."""
    share = blocks.proportions_for(distribution, proportion) * distribution.known
    if not share.any():
        raise InputError(
            f"The proportion is zero wherever {distribution.name!r} has grades. Check that it is the right one."
        )
    return share * mean_densities(blocks, distribution, density or 1.0, share > 0)


def control_estimates(distribution: Distribution) -> Array:
    """The estimates from blast holes that go with the true grades of simulated grade control."""
    if distribution.selection is None:
        raise InputError(
            f"{distribution.name!r} has no grade-control estimates. Give the `_gc` array of simulate_grade_control."
        )
    return distribution.selection
