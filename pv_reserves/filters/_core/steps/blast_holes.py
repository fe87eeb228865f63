"""The blast holes on which the mine will select its ore."""

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import IN_GRADE, IN_LENGTH, Number, Numbers, Switch
from pv_reserves.filters._core.samples import Assays
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.simulation.blast_holes import Control
from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.geostats.variography.covariance import Covariance


class BlastHoles(Group):
    """The pattern of the holes, and the error of their assays."""

    heading = "Grade control"
    blast_hole_spacing = Numbers(
        "The burden and spacing along the model's x and y axes, or one number for both.", None, POSITIVE, unit=IN_LENGTH
    )
    staggered = Switch("Shift every second row of holes by half a spacing.", False)
    max_blast_holes = Number("How many holes on its bench estimate a block.", 12, Limits(1, 200, whole=True))
    absolute_error = Number("The standard deviation of a blast-hole assay.", 0.0, NOT_NEGATIVE, unit=IN_GRADE)
    relative_error = Number("The standard deviation of a blast-hole assay, as a share of its grade.", 0.0, Limits(0, 5))


def control_for(holes: BlastHoles, model: Covariance, histogram: Assays, estimator: str = "kriging") -> Control:
    """How the mine estimates its blocks. It is taken to krige with the `model`, and to know the error of its assays."""
    spacing = holes.blast_hole_spacing
    if len(spacing) > 2:
        raise InputError(f"blast_hole_spacing needs one or two numbers; got {spacing}.")
    mean, variance = weighted_moments(histogram.values, histogram.weights)
    error_variance = holes.absolute_error**2 + holes.relative_error**2 * (variance + mean**2)
    # The model may be that of normal scores, so the error takes the share of its sill that it has of the variance.
    noise = error_variance / (variance or 1) * model.sill
    noisy = model._replace(nugget=model.nugget + noise, sill=model.sill + noise)
    return Control((spacing[0], spacing[-1]), holes.staggered, estimator, holes.max_blast_holes, noisy)


def hole_points(control: Control, grid: Grid, panel: Counts, discretization: Counts) -> int:
    """The most points that blast holes add to those of a panel."""
    return control.most_holes(grid.size * panel) * panel[2] * discretization[2]
