"""The blast holes on which the mine will select its ore."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import IN_GRADE, IN_LENGTH, Choice, Number, Numbers, Switch
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.simulation.blast_holes import Column, Control
from pv_reserves.geostats.spatial.geometry import Counts, Grid, is_flat
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded
from pv_reserves.geostats.variography.covariance import Covariance

NOTABLE_DIFFERENCE = 0.1
"""Lengths that differ by less than this share are not worth a warning."""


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


class HoleSupport(Group):
    """How much rock a blast hole's sample holds, beside the composites that the variogram describes."""

    heading = BlastHoles.heading
    composite_length = Number(
        "The length of the samples, which a blast hole's is set against. By default, as their from and to give it.",
        None,
        POSITIVE,
        unit=IN_LENGTH,
    )
    blast_hole_support = Choice(
        "A hole samples the height of a block. 'points' ignores that length, to repeat results of the first release.",
        ("bench", "points"),
        "bench",
    )


AS_A_COMPOSITE = HoleSupport.parameters()["blast_hole_support"].but(
    default="points", help="With 'bench', a hole samples the height of a block. With 'points', it is one composite."
)
"""For the methods that have no points in a hole, and so never depended on their discretization."""


class Sampling(NamedTuple):
    """What a blast hole samples, and the share of the composites' nugget that the mine kriges it with."""

    column: Column
    nugget_share: float


def sampling_of(support: HoleSupport, samples: Samples, grade: str, bench: float, levels: int, log: Log) -> Sampling:
    """`levels` is the number of composites in a hole whose support is 'points'."""
    length = _composite_length(support.composite_length, samples, grade, bench, log)
    composites = max(bench / length, 1)
    log.record(composite_length=length)
    if length > (1 + NOTABLE_DIFFERENCE) * bench:
        log.warn(
            f"The samples are {length:g} long, and a blast hole only {bench:g}. It is given their nugget, which is too "
            "small for it, so grade control looks better than it will be. Composite to the height of a block or less."
        )
    if support.blast_hole_support == "bench":
        column = Column.of(bench, composites)
        return Sampling(column, column.nugget_share)
    if abs(levels / composites - 1) > NOTABLE_DIFFERENCE:
        log.warn(
            f"A blast hole is as long as {composites:.3g} composites, and blast_hole_support='points' averages "
            f"{levels}. Grade control therefore looks {'better' if levels > composites else 'worse'} than it will be. "
            "Choose 'bench'."
        )
    return Sampling(Column.of(bench, levels), 1.0)


def _composite_length(stated: float | None, samples: Samples, grade: str, bench: float, log: Log) -> float:
    """Samples on one level that have no depths are taken to span their bench, as in a 2-D model."""
    assays = samples.assays(grade, weighted=False)
    logged = None
    if "from" in samples and "to" in samples:
        lengths = (samples.numbers("to") - samples.numbers("from"))[assays.rows]
        if (lengths > 0).any():
            logged = rounded(float(np.median(lengths[lengths > 0])), 6)
    if stated and logged and abs(stated / logged - 1) > NOTABLE_DIFFERENCE:
        log.warn(f"composite_length is {stated:g}, but the samples' from and to make them {logged:g} long.")
    known = stated or logged
    if known:
        return known
    if is_flat(assays.points):
        return bench
    length = min(rounded(closest_spacing(assays.points)), bench)
    log.warn(
        f"The samples have no from and to, so from their spacing they are taken to be {length:g} long. That sets how "
        "much nugget a blast hole has: state composite_length."
    )
    return length


def control_for(
    holes: BlastHoles, sampling: Sampling, model: Covariance, histogram: Assays, estimator: str = "kriging"
) -> Control:
    """How the mine estimates its blocks.

    It is taken to krige with the `model` of composites, and to know the nugget of its holes and their assay error.
    """
    spacing = holes.blast_hole_spacing
    if len(spacing) > 2:
        raise InputError(f"blast_hole_spacing needs one or two numbers; got {spacing}.")
    mean, variance = weighted_moments(histogram.values, histogram.weights)
    error_variance = holes.absolute_error**2 + holes.relative_error**2 * (variance + mean**2)
    # The model may be that of normal scores, so the error takes the share of its sill that it has of the variance.
    noise = error_variance / (variance or 1) * model.sill
    change = noise - (1 - sampling.nugget_share) * model.nugget
    noisy = model._replace(nugget=model.nugget + change, sill=model.sill + change)
    return Control((spacing[0], spacing[-1]), holes.staggered, estimator, holes.max_blast_holes, noisy, sampling.column)


def hole_points(control: Control, grid: Grid, panel: Counts) -> int:
    """The most points that blast holes add to those of a panel."""
    return control.most_holes(grid.size * panel) * panel[2] * len(control.column.shares)
