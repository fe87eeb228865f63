"""Choose the first values of a study from the drilled deposit, and not from its scouts or its barren rock."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pv_reserves import filters
from pv_reserves.accessor.running import apply
from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.accessor.types import PolyData
from pv_reserves.errors import InputError
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters.histograms.top_cut_analysis import Suggestion
from pv_reserves.geostats.histograms.description import values_at_shares
from pv_reserves.geostats.spatial import reach
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.data import Drilling
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.stages.boundaries import IN_DOMAIN

DENSITY_NAME = re.compile(
    r"(?<![a-z])(b?dens(ity|idad|idade|it[eé])?|s\.?g|d?bd|(bulk|dry)density|specific.?gravity)(?![a-z])"
)


class Drilled(NamedTuple):
    """The part of the data that the first values are chosen from."""

    samples: PolyData  # Composites or point samples with a grade: those in the domains, or else those not in scouts.
    grade: str
    composite_length: float  # Zero for point samples.

    @property
    def grades(self) -> Array:
        return np.asarray(self.samples[self.grade])

    @property
    def holes(self) -> Array | None:
        return _holes_of(self.samples)


def find_deposit(data: Drilling, grade: str, solids: list[Path], stated_length: float | None) -> Drilled:
    if not data.drilled:
        return Drilled(_in_deposit(data.dataset, grade, solids), grade, 0.0)
    holes = data.dataset
    lengths = holes["to"] - holes["from"]
    length = stated_length or _usual_length(lengths[np.isfinite(holes[grade])])
    deposit = Drilled(_in_deposit(holes.reserves.composite(length=length), grade, solids), grade, length)
    if stated_length:
        return deposit
    # Scouts and barren rock are often sampled at longer intervals than the ore.
    mineralized = in_holes_of(deposit, holes) & (holes[grade] >= lowest_mineralized(deposit.grades))
    ore_length = _usual_length(lengths[mineralized]) if mineralized.any() else length
    return deposit if ore_length == length else find_deposit(data, grade, solids, ore_length)


def in_logged_ore(holes: PolyData, grade: str, is_ore: Array, stated_length: float | None) -> Drilled:
    """Composite the intervals that are ore, as a run will."""
    length = stated_length or _usual_length((holes["to"] - holes["from"])[is_ore & np.isfinite(holes[grade])])
    samples = marked(holes, is_ore).reserves.composite(length=length, domain=IN_DOMAIN, residual="merge")
    return Drilled(_only(samples, (samples[IN_DOMAIN] > 0) & np.isfinite(samples[grade])), grade, length)


def marked(holes: PolyData, is_ore: Array) -> PolyData:
    """A copy of the drillholes, as a run flags them for a domain."""
    copy = holes.copy()
    copy.cell_data[IN_DOMAIN] = is_ore.astype(np.uint8)
    return copy


def in_holes_of(deposit: Drilled, drillholes: PolyData) -> Array:
    """Tell which intervals are in holes that have a sample in the deposit."""
    return np.isin(drillholes["hole"], np.unique(deposit.samples["hole"]))


def _usual_length(lengths: Array) -> float:
    return rounded(np.quantile(lengths, 0.75), 2)


def _holes_of(samples: PolyData) -> Array | None:
    return np.unique(samples["hole"], return_inverse=True)[1] if "hole" in samples.point_data else None


def _in_deposit(samples: PolyData, grade: str, solids: list[Path]) -> PolyData:
    samples = _only(samples, np.isfinite(samples[grade]))
    if not solids:
        return _only(samples, reach.supported(np.asarray(samples.points), _holes_of(samples)))
    inside = np.any([samples.reserves.flag(path, name="in_domain")["in_domain"] > 0 for path in solids], axis=0)
    if not inside.any():
        raise InputError(f"No sample of {grade} is inside a wireframe. Check that they use the same coordinates.")
    return _only(samples, inside)


def check_under(topography: Path, deposit: Drilled) -> None:
    """Refuse a surface that lies wholly beside the deposit."""
    with collecting_notes():  # They were raised when the files were sorted.
        surface = np.asarray(read_wireframe(topography).points)[:, :2]
    plan = np.asarray(deposit.samples.points)[:, :2]
    if (plan.min(axis=0) > surface.max(axis=0)).any() or (plan.max(axis=0) < surface.min(axis=0)).any():
        raise InputError(
            f"{topography.name} is an open surface, which would be the topography, but no sample of {deposit.grade} "
            "is under it. Check that they use the same coordinates, or leave it out."
        )


def _only(samples: PolyData, kept: Array) -> PolyData:
    copy = samples.copy(deep=False)
    copy.point_data["is kept"] = kept.astype(np.uint8)
    return copy.reserves.select("is kept")


def lowest_mineralized(grades: Array) -> float:
    """Find a grade that parts mineralized rock from barren: a quarter of the grade that halves the metal.

    Barren samples hold little metal, so their number hardly matters. At least a tenth of the samples are left below.
    """
    metal = np.clip(grades, 0, max(np.quantile(grades, 0.995), 0) or np.inf)  # One nugget must not hold half of it.
    typical = float(values_at_shares(grades, metal, 0.5))
    return min(max(typical / 4, float(np.quantile(grades, 0.1))), grades.max())


def cutoffs(grades: Array) -> list[float]:
    """Spread round cutoffs over the mineralized samples, starting from their lowest grade."""
    lowest = lowest_mineralized(grades)
    exact = [lowest, *np.quantile(grades[grades >= lowest], [0.2, 0.4, 0.6, 0.8])]
    roundest = sorted({_round_grade(cutoff) for cutoff in exact})
    return roundest if len(roundest) >= 4 else sorted({rounded(cutoff, 2) for cutoff in exact})


def _round_grade(grade: float) -> float:
    """Round to one significant digit, but keep the steps at 1.5 and 2.5, where one digit is coarse."""
    unit = 10 ** np.floor(np.log10(abs(grade) or 1))
    step = unit / 2 if abs(grade) < 3 * unit else unit
    return rounded(step * round(grade / step), 2)


def top_cut(deposit: Drilled) -> Suggestion:
    """Analyse the mineralized samples, and return the `suggested_cap` with what it does to them."""
    if deposit.grades.max() <= 0:
        return Suggestion(None, 0, 0.0)
    mineralized = deposit.samples.reserves.select(deposit.grade, minimum=max(lowest_mineralized(deposit.grades), 0))
    with collecting_notes():  # The comment in the study says what the warnings would.
        analysis = filters.TopCutAnalysis(grade=deposit.grade)
        apply(analysis, mineralized)
    return analysis.result


def density_columns(deposit: Drilled) -> dict[str, Array]:
    """Return the values above zero of each column that is named like a density, the fullest column first."""
    arrays = deposit.samples.point_data
    names = [name for name in arrays if DENSITY_NAME.search(name.lower()) and arrays[name].dtype.kind == "f"]
    about = Samples(deposit.samples).about
    names = [name for name in names if name != deposit.grade and about(name).kind != "length"]
    columns = {name: np.asarray(arrays[name][arrays[name] > 0]) for name in names}
    return {name: columns[name] for name in sorted(names, key=lambda name: -len(columns[name])) if len(columns[name])}
