"""What the methods of a domain estimate from, and the searches that they take by default."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from pv_reserves.accessor.types import PolyData
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array

ESTIMATED = "estimated"
"""The array of the proportion of each block that every method reports on: the domain, as far as kriging reaches."""

BLOCK_SAMPLES = 32
"""The most samples that a Gaussian method uses by default, where it searches from each block."""


class NotedVariogram(NamedTuple):
    """A model and the notes on its fit, which are said under the first method that relies on it."""

    model: Variogram
    notes: tuple[str, ...]
    is_fitted: bool


@dataclass(frozen=True)
class Inputs:
    samples: PolyData  # The samples of the domain, with their weights and normal scores.
    grade: str  # The array to estimate, which is the capped grade if there is a top cut.
    points: Array  # The coordinates of the samples that have a grade, unfolded if a solid is followed.
    mask: str | None  # The array of the proportion of each block in the domain, if anything limits it.
    grade_variogram: NotedVariogram
    score_variogram: NotedVariogram | None  # None if the study neither states it nor has a Gaussian method.
    search: Search  # The search of kriging.
    panel: Counts
    density: float | str  # A number, or the array of the blocks that has their densities.
    other_grades: tuple[str, ...]  # The other arrays to estimate, which are also capped if they have a top cut.
    factor_variograms: Mapping[str, Variogram]  # Those that the study states for a joint simulation, by grade.
    solid: PolyData | None = None  # That of the domain, if it has one.
    follow: PolyData | None = None  # The solid that distances follow, if they do.

    @property
    def grades(self) -> list[str]:
        return [self.grade, *self.other_grades]

    @property
    def varying_density(self) -> str | None:
        """The array of densities, for a filter that needs only to weigh blocks against each other."""
        return self.density if isinstance(self.density, str) else None


def search_of_kriging(inputs: Inputs) -> Search:
    return inputs.search


def search_of_kriged_panels(inputs: Inputs) -> Search:
    """The centre of a panel can be farther from the samples than its blocks are, so the search gets one more pass."""
    passes = inputs.search.passes
    most = max(PANEL_SAMPLES, inputs.search.max_samples)
    return replace(inputs.search, max_samples=most, passes=(*passes, 2 * passes[-1]))


def search_of_scores(inputs: Inputs) -> Search:
    """Simple kriging of scores needs no least number of samples. Its last pass reaches every block that was kriged."""
    assert inputs.score_variogram is not None
    search = default_search(inputs.score_variogram.model, inputs.points, whole_range=True)
    return replace(search, min_samples=1, max_samples=BLOCK_SAMPLES, passes=(1, 4 * inputs.search.passes[-1]))


def search_of_simulated_panels(inputs: Inputs) -> Search:
    return replace(search_of_scores(inputs), max_samples=PANEL_SAMPLES)
