"""The filter that estimates a narrow vein in its own plane, by thickness and accumulation."""

from dataclasses import replace

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES, Port
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.following import body_in
from pv_reserves.filters._steps.setting import grade_metadata, report_stabilized, report_unestimated
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.filters._steps.wireframes import inside_of
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.spatial import search as searching
from pv_reserves.geostats.spatial.places import mean_by, places
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.model.region import Inside
from pv_reserves.runtime.compiled import Array

LEVEL = np.cos(np.radians(10))
"""A vein that is flatter than this has no strike to speak of, and is estimated in plan."""

NOTABLE_SHARE = 0.25
"""A solid that only just misses a contact leaves fewer of its samples outside, and a fold doubles it at fewer holes."""

THINNEST = 0.5
"""Negative weights must not divide by next to nothing. No estimate is under this share of the thinnest intercept."""


class KrigeVein(Filter):
    """Estimate a vein that is narrower than a block, from one intercept for each hole.

    The samples of a hole make one intercept, as thick as the solid is there. Its thickness, and its accumulation of
    grade times thickness, are kriged in the vein's plane with the same weights. The grade is their ratio, so a wide
    intercept counts for more than a narrow one. The tonnes stay those of the mask.

    The variogram and the search are in the long section, seen from the hanging wall: an azimuth of 0 is up the dip, and
    90 is along the strike. For a seam that is flatter than 10 degrees, they are in plan.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `<grade>_vein`, `<grade>_accumulation` and `<grade>_thickness`. All blocks on one line
        across the vein have the same values.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> lens = pvr.read_wireframe(pvr.examples.path("lens.obj"))
    >>> samples = pvr.examples.samples().reserves.flag(lens).reserves.select("domain")
    >>> blocks = pvr.examples.blocks().reserves.flag(lens)
    >>> blocks = blocks.reserves.krige_vein(samples, "CU", lens, variogram="1 spherical(60)", mask="domain")
    >>> whole = blocks["domain"] > 0.999
    >>> print(f"kriged {blocks['CU_vein'][whole].mean():.1f}, true {blocks['CU_true'][whole].mean():.1f}")
    kriged 0.7, true 0.7
    """

    called_as = Call("krige_vein", "samples", "grade", "wireframe")
    inputs = (BLOCKS, SAMPLES, Port("wireframe", Wireframe, "The solid of the vein."))
    grade = common.GRADE
    variogram = common.VARIOGRAM.but(
        help="The model of the accumulation in the plane: a Variogram, its text or its file. By default it is fitted.",
        needed=False,
    )
    search = common.SEARCH
    mask = common.MASK

    def execute(self, blocks: Blocks, samples: Samples, wireframe: Wireframe) -> Blocks:
        log = self._log
        solid, body = inside_of(wireframe.cleaned, log), body_in(wireframe)
        if body is None:
            raise InputError("The wireframe encloses no ground. Give the closed solid of the vein.")
        origin, axes = body.frame.origin, _long_section(body.pole)
        accumulations, thicknesses = self._intercepts(samples, solid, origin, axes)
        model = chosen_variogram(self.variogram or FIT, None, accumulations, log)
        search = self.search or replace(default_search(model, accumulations.points), min_samples=1, passes=(1, 4, 16))
        log.record(search=search, intercepts=len(thicknesses), mean_thickness=thicknesses.mean())

        onto_plane = axes.T * (1, 1, 0)
        rows, grid = blocks.to_estimate(self.mask), blocks.grid
        targets = (grid.to_world(blocks.layout.centres(rows)) - origin) @ onto_plane
        offsets = grid.discretize((3, 3, 3)) @ grid.direction.T @ onto_plane
        hood = searching.prepare(search, accumulations.points, np.arange(len(thicknesses)))
        accumulation, thickness = (
            kriging.krige(pack(model), hood, values, targets, offsets=offsets)
            for values in (accumulations.values, thicknesses)
        )
        report_unestimated(thickness.estimate, self.grade, log)
        report_stabilized(np.count_nonzero(thickness.stabilized), log)
        widths = np.maximum(thickness.estimate, THINNEST * thicknesses.min())

        if accumulations.values.min() >= 0 and (negative := np.count_nonzero(accumulation.estimate < 0)):
            log.warn(
                f"{negative:,} blocks have a negative estimate of {self.grade}, from negative weights on rich "
                "intercepts. They are kept, so that the mean stays unbiased. A top cut or a nugget would lessen them."
            )

        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, "block")
        result.add_at(f"{self.grade}_vein", rows, accumulation.estimate / widths, about, method="vein")
        result.add_at(f"{self.grade}_accumulation", rows, accumulation.estimate, kind="auxiliary")
        result.add_at(f"{self.grade}_thickness", rows, widths, kind="length")
        return result

    def _intercepts(self, samples: Samples, solid: Inside, origin: Array, axes: Array) -> tuple[Assays, Array]:
        """The accumulation of each hole at its place in the plane, and its thickness."""
        assays = samples.assays(self.grade, weighted=False)
        lengths = np.ones(len(assays.rows))
        has_lengths = "from" in samples and "to" in samples
        if has_lengths:
            lengths = (samples.numbers("to") - samples.numbers("from"))[assays.rows]
        outside = np.average(~solid.contains(assays.points), weights=lengths)
        if outside > NOTABLE_SHARE:
            self._log.warn(
                f"{outside:.0%} of the samples are outside the solid, and count as part of the vein. If they are wall "
                "rock, flag the samples and select those of the vein."
            )
        hole = np.arange(len(lengths)) if assays.holes is None else assays.holes
        columns = (assays.values, *((assays.points - origin) @ axes[:2].T).T)
        grades, *plan = (np.bincount(hole, lengths * column) / np.bincount(hole, lengths) for column in columns)
        points = np.column_stack([*plan, np.zeros(len(grades))])

        ray, floor, roof = solid.stretches(lambda corners: (corners - origin) @ axes.T, points[:, :2])
        thicknesses = np.bincount(ray, roof - floor, len(grades))
        self._check_crossings(np.bincount(ray, minlength=len(grades)))
        unassayed = np.maximum(thicknesses - np.bincount(hole, lengths), 0).sum() / thicknesses.sum()
        if has_lengths and unassayed > NOTABLE_SHARE:
            self._log.warn(
                f"At least {unassayed:.0%} of the vein's width at the holes has no sample, and takes the grade of the "
                "rest. If it is barren, read the drillholes with unsampled='zero'."
            )
        met = thicknesses > 0
        twins, first = places(points[met])
        accumulations = mean_by(twins, (grades * thicknesses)[met])
        intercepts = Assays(np.arange(len(first)), points[met][first], accumulations, np.ones(len(first)), None)
        return intercepts, mean_by(twins, thicknesses[met])

    def _check_crossings(self, counts: Array) -> None:
        """`counts` tell how often the solid is met on the line across the vein at each hole."""
        if not counts.any():
            raise InputError("No sample is in the vein's outline. Check that both use the same coordinates.")
        if not counts.all():
            self._log.warn(f"{np.sum(counts == 0):,} intercepts are beyond the vein's outline, and are left out.")
        if np.mean(counts > 1) > NOTABLE_SHARE:
            self._log.warn(
                f"At {np.mean(counts > 1):.0%} of the holes the solid has several veins side by side, which get one "
                "grade. Give each vein a solid of its own."
            )


def _long_section(pole: Array) -> Array:
    """The axes, as rows: to the right, up the dip or to the north, and towards the viewer."""
    pole = pole if pole[2] >= 0 else -pole
    up = np.eye(3)[1 if pole[2] > LEVEL else 2]
    right = np.cross(up, pole)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(pole, right), pole])
