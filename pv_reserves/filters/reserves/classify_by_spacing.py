"""The filter that suggests classes of resource from the drill spacing."""

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import Model, Number
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._core.steps.variograms import chosen_variogram
from pv_reserves.geostats.reserves import classification
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array

LEEWAY = 1.1
"""No pattern is drilled exactly, so one that is this much wider than a class's spacing still meets it."""

WINDOW = 2.5
"""The width of the smoothing, in spacings. A class then needs a patch of about three holes by three."""

MOST_PROMOTED = 1.5
"""Smoothing promotes only ground between holes whose spacing is at most this many times that of the class."""


class ClassifyBySpacing(Filter):
    """Suggest a class of resource for each block, from the drill spacing that `distance_to_data` has measured.

    The classes are smoothed, so that there are no spots around single holes. A block that is mostly extrapolated is
    never Measured. The classes are suggestions to the competent person: they know nothing of data quality or geology.

    State the spacings that suit the deposit. If you state one, Indicated is twice as wide as Measured. If you state
    neither, Indicated is at most the typical spacing of the drilling, and nothing is Measured without a variogram.

    Returns
    -------
    pyvista.ImageData
        The block model, with `class`: 1 Measured, 2 Indicated, 3 Inferred, and 0 outside the mask. Its history records
        the spacings that were used.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.distance_to_data(pvr.examples.samples())
    >>> blocks = blocks.reserves.classify_by_spacing(measured=20, indicated=40)
    >>> print(f"{(blocks['class'] == 1).mean():.0%} of the blocks may be Measured")
    24% of the blocks may be Measured
    """

    called_as = Call("classify_by_spacing")
    inputs = (BLOCKS,)
    measured = Number("The widest drill spacing that suggests Measured. With 0, nothing is.", None, NOT_NEGATIVE)
    indicated = Number("The widest drill spacing that suggests Indicated.", None, NOT_NEGATIVE)
    variogram = Model(
        "A model of the grade or its normal scores. If no spacing is stated, Indicated is at most the lag at which it "
        "reaches 80% of its sill. Measured is the lag at 50%, and at most half of Indicated.",
        None,
    )
    mask = common.MASK.but(help="The proportion of each block that is reported. By default, `within_reach`.")

    def execute(self, blocks: Blocks) -> Blocks:
        if "spacing" not in blocks or "extrapolated" not in blocks:
            raise InputError("The block model has no 'spacing' and 'extrapolated'. Run distance_to_data first.")
        known = np.zeros(blocks.grid.count, bool)
        known[blocks.chosen(self.mask or "within_reach")] = True
        spacing = blocks.numbers("spacing")
        extrapolated = blocks.numbers("extrapolated")
        if np.isnan(extrapolated[known]).any():
            raise InputError(f"{self.mask!r} has blocks that distance_to_data left out. Give both the same mask.")
        between = known & (extrapolated < 0.5)
        measured, indicated = self._spacings(typical=_median(spacing[between]))
        self._log.record(measured=measured, indicated=indicated)

        def meets(limit: float) -> Array:
            window = WINDOW * min(limit, _median(spacing[known]))
            smooth = classification.smoothed(spacing <= LEEWAY * limit, known, blocks.grid, window)
            return smooth & (spacing <= np.where(between, MOST_PROMOTED, LEEWAY) * limit)

        result = blocks.copy()
        result.add("class", classification.categories(meets(measured) & between, meets(indicated), known))
        return result

    def _spacings(self, typical: float) -> tuple[float, float]:
        if self.measured is not None and self.indicated is not None:
            if self.measured > self.indicated:
                raise InputError(f"measured={self.measured:g} is wider than indicated={self.indicated:g}. Lower it.")
            return self.measured, self.indicated
        if self.measured:
            return self.measured, 2 * self.measured
        if self.indicated is not None:
            return self.indicated / 2, self.indicated
        if self.variogram is None:
            self._log.warn(
                "Nothing says how continuous the grade is, so nothing is Measured, and the typical spacing "
                f"of {rounded(typical):g} is taken for Indicated. State measured and indicated, or give a variogram."
            )
            return 0.0, rounded(typical)
        model = chosen_variogram(self.variogram, None, None, self._log)
        # A trend, or ore and waste in one domain, makes a variogram look continuous far beyond any drill spacing.
        indicated = rounded(min(classification.lag_reaching(model, classification.INDICATED_SILL), typical))
        measured = rounded(min(classification.lag_reaching(model, classification.MEASURED_SILL), indicated / 2))
        return (0.0 if self.measured == 0 else measured), indicated


def _median(spacings: Array) -> float:
    """The median, or 0 if no block has a spacing."""
    finite = spacings[np.isfinite(spacings)]
    return float(np.median(finite)) if finite.size else 0.0
