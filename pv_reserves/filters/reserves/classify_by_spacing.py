"""The filter that suggests classes of resource from the drill spacing."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, Model, Number
from pv_reserves.filters._core.ports import BLOCKS, Port
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._steps.parts import cubic_metres
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.reserves import classification, precision
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.geostats.spatial.holes import Holes
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.units import USUAL_DENSITY

LEEWAY = 1.1
"""No pattern is drilled exactly, so one that is this much wider than a class's spacing still meets it."""

WINDOW = 2.5
"""The width of the smoothing, in spacings. A class then needs a patch of about three holes by three."""

MOST_PROMOTED = 1.5
"""Smoothing promotes only ground between holes whose spacing is at most this many times that of the class."""


class Precision(NamedTuple):
    """What the spacings of the classes were worked out from. All are None if they were stated."""

    mine_life: float | None = None
    typical_spacing: float | None = None
    yearly_error: float | None = None


class ClassifyBySpacing(Filter):
    """Suggest a class of resource for each block, from the drill spacing that `distance_to_data` has measured.

    The classes are smoothed, so that there are no spots around single holes. A block that is mostly extrapolated is
    never Measured. The classes are suggestions to the competent person: they know nothing of data quality or geology.

    State the spacings that suit the deposit. If you state one, Indicated is twice as wide as Measured. Otherwise give
    the samples, their grade and its variogram. Indicated is then the widest spacing at which the grade of a year's
    production is known within 15% at 90% confidence, and Measured is the same for a quarter's.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `class`: 1 Measured, 2 Indicated, 3 Inferred, and 0 outside the mask. Its history records
        the spacings that were used. If they were not stated, it also has the `mine_life`, and the `yearly_error` at the
        `typical_spacing` of the present drilling.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.distance_to_data(pvr.examples.samples())
    >>> blocks = blocks.reserves.classify_by_spacing(measured=20, indicated=40)
    >>> print(f"{(blocks['class'] == 1).mean():.0%} of the blocks may be Measured")
    24% of the blocks may be Measured
    """

    called_as = Call("classify_by_spacing")
    inputs = (BLOCKS, Port("samples", Samples, "The samples of the domain, if no spacing is stated.", optional=True))
    measured = Number("The widest drill spacing that suggests Measured. With 0, nothing is.", None, NOT_NEGATIVE)
    indicated = Number("The widest drill spacing that suggests Indicated.", None, NOT_NEGATIVE)
    grade = ArrayName("The grade of the samples, with its weights, if no spacing is stated.", None, port=1)
    variogram = Model("A model of that grade. Only its shape counts, since the samples give the variance.", None)
    mine_life = Number(
        "The years in which the ground between the holes is mined. By default, 0.2 x the fourth root of its tonnes.",
        None,
        POSITIVE,
    )
    mask = common.MASK.but(help="The proportion of each block that is reported. By default, `within_reach`.")
    result: Precision = Precision()

    def execute(self, blocks: Blocks, samples: Samples | None) -> Blocks:
        if "spacing" not in blocks or "extrapolated" not in blocks:
            raise InputError("The block model has no 'spacing' and 'extrapolated'. Run distance_to_data first.")
        known = np.zeros(blocks.count, bool)
        known[blocks.chosen(self.mask or "within_reach")] = True
        spacing = blocks.numbers("spacing")
        extrapolated = blocks.numbers("extrapolated")
        if np.isnan(extrapolated[known]).any():
            raise InputError(f"{self.mask!r} has blocks that distance_to_data left out. Give both the same mask.")
        between = known & (extrapolated < 0.5)
        drilled = np.where(known, blocks.proportions(self.mask or "within_reach") * (1 - extrapolated), 0)
        self.result = Precision()
        measured, indicated = self._stated_spacings() or self._spacings_by_precision(blocks, samples, drilled)
        self._log.record(measured=measured, indicated=indicated)

        def meets(limit: float) -> Array:
            window = WINDOW * min(limit, _median(spacing[known]))
            smooth = classification.smoothed(spacing <= LEEWAY * limit, known, blocks.grid, blocks.layout.cells, window)
            return smooth & (spacing <= np.where(between, MOST_PROMOTED, LEEWAY) * limit)

        result = blocks.copy()
        result.add("class", classification.categories(meets(measured) & between, meets(indicated), known), kind="class")
        return result

    def _stated_spacings(self) -> tuple[float, float] | None:
        if self.measured is not None and self.indicated is not None:
            if self.measured > self.indicated:
                raise InputError(f"measured={self.measured:g} is wider than indicated={self.indicated:g}. Lower it.")
            return self.measured, self.indicated
        if self.measured:
            return self.measured, 2 * self.measured
        if self.indicated is not None:
            return self.indicated / 2, self.indicated
        return None

    def _spacings_by_precision(self, blocks: Blocks, samples: Samples | None, drilled: Array) -> tuple[float, float]:
        """`drilled` is the share of each block that is between holes, which the reach does not move."""
        if samples is None or self.grade is None or self.variogram is None:
            raise InputError("State the spacing measured or indicated, or give the samples, a grade and its variogram.")
        assays = samples.assays(self.grade)
        mean, variance = weighted_moments(assays.values, assays.weights)
        if mean <= 0 or not drilled.any() or np.ptp(assays.points, axis=0).max() == 0:
            return 0.0, 0.0
        # Equal grades have no variance, and a model needs some.
        relative_variance = max(variance / mean**2, 1e-12)
        model = pack(chosen_variogram(self.variogram, None, None, self._log).rescaled(relative_variance))
        years = self.mine_life or precision.mine_life(USUAL_DENSITY * drilled.sum() * cubic_metres(blocks))
        intercept = _usual_intercept(blocks, assays, drilled)
        yearly = drilled.sum() * blocks.grid.cell_volume / years
        typical = _median(blocks.numbers("spacing")[drilled > 0])
        error = precision.relative_error(model, intercept, yearly, typical)
        self.result = Precision(rounded(years), rounded(typical), rounded(error))
        self._log.record(**self.result._asdict())
        measured, indicated = (precision.widest_spacing(model, intercept, volume) for volume in (yearly / 4, yearly))
        return (0.0 if self.measured == 0 else rounded(measured, 2)), rounded(indicated, 2)


def _usual_intercept(blocks: Blocks, assays: Assays, drilled: Array) -> precision.Intercept:
    grid = blocks.grid
    upright = np.array([0.0, 0, 1])
    if is_flat(assays.points) and grid.shape[2] == 1:
        return precision.Intercept(float(grid.size[2]), 1, upright, is_flat=True)
    holes = Holes(assays.points, assays.holes)
    samples = len(assays.points) / holes.count
    chords = holes.directions * holes.lengths[:, None]
    direction = np.linalg.eigh(chords.T @ chords)[1][:, -1] if chords.any() else upright
    if samples >= 2:
        return precision.Intercept(samples * holes.interval, samples, direction)
    # A lone sample does not tell its length. Each stands for the square of its spacing, times the thickness.
    rows = drilled > 0
    thickness = grid.cell_volume * np.nansum(drilled[rows] / blocks.numbers("spacing")[rows] ** 2) / holes.count
    return precision.Intercept(float(thickness), samples, direction, is_flat=True)


def _median(spacings: Array) -> float:
    """The median, or 0 if no block has a spacing."""
    finite = spacings[np.isfinite(spacings)]
    return float(np.median(finite)) if finite.size else 0.0
