"""The samples of a domain: composited, selected and capped."""

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.drillholes.intervals import is_measurement
from pv_reserves.filters._core.collars import whole_holes
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.study.file import schema
from pv_reserves.study.stages.boundaries import IN_DOMAIN


def composited(
    holes: PolyData, section: schema.Samples, *, domain: str | None = None, density: float | str | None = None
) -> PolyData:
    """Grades are weighed by mass if the `density` is a column."""
    assert section.composite_length is not None
    return holes.reserves.composite(
        length=section.composite_length,
        domain=domain,
        residual="merge",
        min_coverage=section.min_coverage or 0.0,
        density=density if isinstance(density, str) else None,
        main_grade=section.grade if section.other_grades else None,
        other_grades=section.other_grades or None,
    )


def samples_in_domain(
    flagged: PolyData, section: schema.Samples, density: float | str, *, is_bounded: bool
) -> PolyData:
    """If the domain `is_bounded`, the data are `flagged` with the array `in_domain`."""
    samples = flagged
    if section.file is None:
        samples = composited(flagged, section, domain=IN_DOMAIN if is_bounded else None, density=density)
    if is_bounded:
        samples = samples.reserves.select(IN_DOMAIN)
    for grade, cap in section.top_cuts.items():
        samples = samples.reserves.top_cut(grade, cap=cap)
    return samples


def unsampled_share(holes: PolyData, grade: str) -> float:
    """Find the share of the drilled length that has no grade.

    If the holes are flagged with `in_domain`, only the drilling in the domain counts. A gap between two intervals of
    a hole is in the domain if both of those intervals are. Otherwise each hole counts from its collar to its end.
    """
    table = Drillholes(holes).intervals() if IN_DOMAIN in holes.cell_data else whole_holes(Drillholes(holes)).table
    if grade not in table.columns or not is_measurement(table.columns[grade]):
        return 0.0
    inside = table.columns.get(IN_DOMAIN, np.ones(len(table.holes))) > 0
    gap_counts = (np.diff(table.holes) == 0) & inside[1:] & inside[:-1]
    gaps = (table.tops[1:] - table.bottoms[:-1])[gap_counts].sum()
    blank = table.lengths[inside & np.isnan(table.columns[grade])].sum()
    drilled = table.lengths[inside].sum() + gaps
    if drilled == 0:
        return 0.0
    return float((blank + gaps) / drilled)
