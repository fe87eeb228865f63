"""How an array of densities says that it depends on a grade, and how the filters that count tonnes read that."""

from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.geostats.reserves.weighing import SHARES, Weighing, weighing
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


class Varying(NamedTuple):
    """A density that varies with the grade: in each block, that of the `weighing` times a factor."""

    weighing: Weighing
    expected: Array  # by grade alone. The factor is the block's own density over this.


def varying_density(blocks: Blocks, distribution: Distribution, density: str | float) -> Varying | None:
    """How the density varies with these grades, or None where it is to be taken as it is."""
    if not isinstance(density, str):
        return None
    about = blocks.about(density)
    if "follows" not in about or about["follows"]["array"] not in blocks:
        _report_lost_dependence(blocks, density)
        return None
    dependence = Dependence(**about["follows"])
    if distribution.grade.removesuffix("_capped") != dependence.grade.removesuffix("_capped"):
        if "grade" in distribution.about and abs(dependence.gain) > NOTABLE_GAIN:
            blocks.warn(
                f"{density} follows {dependence.grade}, and not {distribution.grade}, so each block has one density "
                f"here. If density rises with {distribution.grade} too, its metal is low: estimate it with that grade."
            )
        return None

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
    return Varying(weights, np.where(expected > 0, expected, dependence.mean_density))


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
