"""From the histogram of samples to that of the blocks which the mine selects, by the discrete Gaussian model."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import Number
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._steps.blast_holes import BlastHoles, HoleSupport, control_for, sampling_of
from pv_reserves.geostats.domains.unfolded_blocks import UnfoldedBlocks
from pv_reserves.geostats.estimation import conditioning
from pv_reserves.geostats.histograms.anamorphosis import Anamorphosis
from pv_reserves.geostats.simulation.blast_holes import control_moments
from pv_reserves.geostats.spatial.geometry import Grid, is_flat
from pv_reserves.geostats.variography.covariance import Covariance, support_variance
from pv_reserves.geostats.variography.variogram import Variogram

GRADE_VARIOGRAM = common.VARIOGRAM.but(
    help="The model of the grade itself: a Variogram, its text, the path of its file, or 'fit'."
)


class BlockSupport(Group):
    """How the variance of blocks is worked out. With blast holes, it includes the information effect."""

    discretization = common.discretization("5 x 5 x 4")
    terms = Number(
        "Cut the Hermite series off after this many terms. By default it is summed exactly.",
        None,
        Limits(2, 200, whole=True),
    )
    blast_holes = BlastHoles()


class Selectivity(NamedTuple):
    """Of what the mine selects: blocks, or what it knows of them."""

    variance_factor: float  # f, the share of the variance of samples that is kept
    coefficient: float  # r, the change-of-support coefficient


def matched_anamorphosis(
    support: BlockSupport, model: Variogram, assays: Assays, log: Log
) -> tuple[Anamorphosis, Variogram]:
    """The histogram of the samples, and the variogram with the variance of that histogram as its sill."""
    if np.ptp(assays.values[assays.weights > 0]) == 0:
        raise InputError(
            f"All {len(assays.rows):,} samples have one grade, so there is no support to change. Check the data."
        )
    anamorphosis = Anamorphosis.of_samples(assays.values, assays.weights, support.terms)
    if abs(model.sill / anamorphosis.variance - 1) <= 0.01:
        return anamorphosis, model
    log.warn(
        f"The variogram's sill, {model.sill:.4g}, was rescaled to the declustered variance, "
        f"{anamorphosis.variance:.4g}."
    )
    return anamorphosis, model.rescaled(anamorphosis.variance)


def selectivity_of(
    support: BlockSupport,
    hole_support: HoleSupport,
    anamorphosis: Anamorphosis,
    model: Covariance,
    grid: Grid,
    samples: Samples,
    grade: str,
    log: Log,
    unfolded: UnfoldedBlocks | None = None,
) -> Selectivity:
    assays = samples.assays(grade)
    flat = grid.shape[2] == 1 and is_flat(assays.points)
    discretization = support.discretization or (5, 5, 1 if flat else 4)
    offsets = grid.discretize(discretization)
    variance = support_variance(model, offsets if unfolded is None else unfolded.usual_offsets(offsets))
    r = float(anamorphosis.coefficient_for(variance))
    log.record(discretization=discretization, average_variogram=model.sill - variance, block_variance=variance)

    holes = support.blast_holes
    if holes.blast_hole_spacing is not None:
        sampling = sampling_of(hole_support, samples, grade, grid.size[2], 1, log)
        estimated, covariance = control_moments(control_for(holes, sampling, model, assays), model, grid, offsets)
        variance = min(variance, covariance**2 / estimated)
        r = min(r, conditioning.selected_coefficient(anamorphosis, estimated, covariance))
    elif holes.absolute_error or holes.relative_error:
        raise InputError("An assay error needs blast holes to apply to. Give blast_hole_spacing too.")
    log.record(variance_factor=variance / model.sill, support_coefficient=r)
    return Selectivity(variance / model.sill, r)
