"""What an array is: its grade, unit, kind, proportion and partners. Code asks this, and does not read the name."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from pv_reserves.geostats.reserves.weighing import SHARES
from pv_reserves.model import conventions

Kind = Literal[
    "flag",  # The share of each block on one side of a wireframe, or whether a sample is there.
    "share",  # Any other share of each block.
    "density",
    "weight",
    "length",
    "count",
    "variance",
    "probability",
    "quality",  # How good an estimate is.
    "class",  # Of resource.
    "domain",  # The codes that composites keep within.
    "label",  # Any other code or number that only tells blocks or samples apart.
    "auxiliary",  # It is in the unit of another array, and only serves that one.
]
"""What an array holds, if that is not a grade in its own right."""


class Dependence(NamedTuple):
    """How an estimated density follows a grade."""

    grade: str
    array: str  # It holds the density that each block would have by its grade alone.
    grades: list[float]  # Of the classes of the histogram of samples.
    densities: list[float]  # Of the same classes.

    @property
    def mean_density(self) -> float:
        return float(SHARES @ self.densities)

    @property
    def gain(self) -> float:
        """The share by which the metal exceeds the product of the mean grade and the mean density."""
        product = float(SHARES @ self.grades) * self.mean_density
        return float(SHARES @ np.multiply(self.grades, self.densities)) / product - 1 if product else 0.0


@dataclass(frozen=True)
class Description:
    """It travels in a data set's metadata. What is not known, or does not apply, is None."""

    kind: Kind | None = None
    unit: str | None = None
    names: list[str] | None = None  # What the codes 1, 2 and so on stand for.
    belongs_to: str | None = None  # The grade that it weighs or checks.

    # Of a grade
    grade: str | None = None  # The array of the samples that it was estimated from. Names of results start with this.
    metal: str | None = None  # What it is a grade of, whether or not the samples had a top cut.
    method: str | None = None  # The method whose main result it is.
    support: str | None = None  # 'point' or 'block'
    sampled: bool | None = None  # Whether it was taken from samples into blocks, or the other way, as it is.
    scores: bool | None = None  # Whether it holds normal scores.
    sources: list[str] | None = None  # The arrays of the samples that it was made from, the nearest first.
    cap: float | None = None  # Its top cut.
    proportion: str | None = None  # The array with the share of each block that it was estimated in.
    localizes: str | None = None  # The distribution whose classes it holds.
    classes_of: str | None = None  # The grade in whose classes it is a mean.
    value_of: list[str] | None = None  # The arrays whose value, or equivalent, it is.

    # Of a distribution
    components: int | None = None
    joint: bool | None = None  # Whether each component is a realization of all blocks together.
    seed: int | None = None
    simulated_with: str | None = None  # A text that is equal for the arrays whose components belong together.
    selected_by: str | None = None  # The array of the estimates that its grades are selected on.
    scaled_by: str | None = None  # The array of the factors on its tonnes, for an uncertain boundary.
    scales: str | None = None  # The distribution that such factors belong to.
    panel: list[int] | None = None  # The size of the panels whose blocks share one distribution.
    ranked_by: str | None = None  # The array that ranks the blocks of such a panel.
    categories: list[str] | None = None  # The rock types that it holds realizations of.
    thresholds: list[float] | None = None  # The grades at which it is a cumulative probability.

    # Of what was read from a distribution
    read_from: str | None = None  # That distribution.
    cutoff: float | None = None
    probability: bool | None = None
    shows: str | None = None  # The distribution that it only stands in for on the screen.

    # Of a density
    follows: Dependence | None = None
    adjusted_by: str | None = None  # The array with the part of it that compositing added.
    by_mass_with: str | None = None  # Of a grade: the density that was simulated with it.
    metal_gain: float | None = None  # The share of the metal that is due to its dependence on grade.

    # Of a share of each block
    region: dict[str, Any] | None = None  # The ground that it lies in, in terms of the data set's wireframes.
    rays: int | None = None  # Along each side of a block, when it was measured.
    boundary: str | None = None  # The array with the errors of its volume.
    error_of: str | None = None  # The share that such errors belong to.
    correlation_length: float | None = None  # The distance over which a boundary errs in the same direction.
    hides_empty: bool | None = None  # Whether it only hides the blocks that have no result.

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "Description":
        """Take the JSON of the metadata. A key that another program has put there is passed over."""
        known = {field.name: stored[field.name] for field in fields(cls) if field.name in stored}
        if known.get("follows") is not None:
            known["follows"] = Dependence(**known["follows"])
        return cls(**known)

    def stored(self) -> dict[str, Any]:
        """What is known, as JSON."""
        known = {name: value for name, value in vars(self).items() if value is not None}
        if self.follows is not None:
            known["follows"] = self.follows._asdict()
        return known

    def but(self, **changes: Any) -> "Description":
        return replace(self, **changes)

    @property
    def partners(self) -> list[str]:
        """The arrays without which this one would give other tonnes."""
        return [name for name in (self.proportion, self.selected_by, self.scaled_by) if name]

    def metal_of(self, name: str) -> str:
        """What the array `name`, which has this description, is a grade of."""
        return self.metal or conventions.metal_of(self.grade or name)


UNDESCRIBED = Description()
