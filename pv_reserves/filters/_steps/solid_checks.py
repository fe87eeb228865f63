"""Compare a modelled solid with the holes that it was made from."""

from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters._core.log import Log
from pv_reserves.filters._steps.logs import DomainLog
from pv_reserves.geostats.domains.halfway import Halfway, between_holes
from pv_reserves.geostats.domains.implicit import DistanceField
from pv_reserves.geostats.domains.polygons import MOST_CORE_POINTS, POLYGON_REACH, OreBody
from pv_reserves.geostats.domains.runs import Core, Locate, Runs, core_of
from pv_reserves.geostats.domains.shell_bias import grade_bias
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import Mesh, Solid
from pv_reserves.runtime.compiled import Array

WRONG_THICKNESS = 0.25
"""A solid whose mean thickness is out by this share is wrong. None in benchmarks/awkward.py is."""

MANY_STRAYS = 0.25
"""So is one that pinches or swells between this share of its holes, for no reason that the holes show."""


class DomainHoles(NamedTuple):
    """What a solid is built from, and judged by."""

    logged: DomainLog
    runs: Runs
    bodies: list[OreBody]
    spacing: float

    @property
    def locate(self) -> Locate:
        return self.logged.holes.paths.locate

    def core(self, step: float) -> Core:
        return core_of(self.runs, max(step, self.runs.lengths.sum() / MOST_CORE_POINTS), self.locate)


class Built(NamedTuple):
    """A solid of either form."""

    mesh: Mesh
    variances: Array  # What each triangle adds to the variance of the volume.
    is_open: Array  # Whether only max_distance closes each triangle off.
    max_distance: float | None  # None if each body has its own, by its spacing.
    step: float  # Points this far apart along a hole tell whether it is honoured.
    facts: dict[str, Any]  # What the history says of its form.
    field: DistanceField | None = None  # That of a massive body.
    correlated: float = 0.0  # Of sheets: the share of the intercepts that can be followed from hole to hole.


class Modelled(NamedTuple):
    """How well a solid follows its logs, and how much of it they close off."""

    missed: float  # The share of the intercepts, by length, that is outside the solid.
    added: float  # The other core that is inside the solid, as a share of the same length.
    uncoded: float  # Likewise, the core that counted as neither inside nor outside, in the holes that have codes.
    open: float  # The share of the surface that only max_distance closes.
    logged_thickness: float
    between: Halfway | None
    volume: float
    polygon_volume: float
    crossed: float  # The share of the polygons' volume that is from holes with both contacts.
    barren: Array  # Where the holes without an intercept pass the domain.
    is_sheet: bool
    stops_short: bool  # Whether max_distance is too short to join the holes.
    is_outlined: bool  # Whether uncoded core was taken as outside.
    awaits_logs: bool  # Whether any hole was taken to await its results.

    @property
    def thickness_at_holes(self) -> float:
        return self.logged_thickness * (1 - self.missed + self.added + self.uncoded)

    def remedy(self, setting: str = "{}='{}'") -> str:
        """What to do about a wrong thickness. `setting` is how the reader writes a parameter and its value."""
        if self.stops_short:
            return "The solid's max_distance is too short to join the holes. State a longer one, or leave it out."
        if not self.is_outlined and self.uncoded > max(self.missed, self.added, WRONG_THICKNESS / 2):
            return f"If the core without a code or an assay is barren, state {setting.format('unlogged', 'outside')}."
        if self.is_sheet:
            return (
                "Look at it in sections. Give each fault block, limb or vein a code of its own, or, if the ore is not "
                f"in sheets, state {setting.format('form', 'massive')}."
            )
        return f"For a seam or a vein, state {setting.format('form', 'sheet')}."


def compared(built: Built, drilled: DomainHoles, log: Log) -> Modelled:
    logged, runs, bodies, spacing = drilled
    core = drilled.core(built.step)
    solid = solids.solid_of(built.mesh)
    missed, added = _contacts(solid, core, log, is_sheet=built.field is None)
    polygon_volume = sum(body.volume for body in bodies)
    found = Modelled(
        missed=missed,
        added=added,
        uncoded=_unknown_inside(solid, logged, runs, built.step, log),
        open=_closure(built, runs, log),
        logged_thickness=polygon_volume / float(sum(body.areas.sum() for body in bodies)),
        between=between_holes(solid, bodies),
        volume=built.mesh.volume(),
        polygon_volume=polygon_volume,
        crossed=sum(float(body.thicknesses @ (body.areas * body.is_crossed)) for body in bodies) / polygon_volume,
        barren=np.vstack([body.barren for body in bodies]),
        stops_short=(built.max_distance or np.inf) < POLYGON_REACH * spacing,
        is_outlined=bool(logged.barren.any()),
        is_sheet=built.field is None,
        awaits_logs=bool(len(logged.awaiting)),
    )
    log.record(logged_thickness=found.logged_thickness, polygon_volume=polygon_volume)
    if found.between is not None:
        modelled, expected, strays, _ = found.between
        if abs(modelled / expected - 1) > WRONG_THICKNESS or strays > MANY_STRAYS:
            log.warn(
                f"Halfway between holes that log {expected:.3g}, the solid is {modelled:.3g} thick, and at "
                f"{strays:.0%} of those places it pinches or swells. {found.remedy()}"
            )
    return found


def misfit(built: Built, drilled: DomainHoles) -> float:
    """Add up the core on the wrong side as a share of the intercepts, and the faults of the thickness between them."""
    solid, core = solids.solid_of(built.mesh), drilled.core(built.step)
    at_holes = core.lengths @ (solids.contains(solid, core.points) != core.inside) / (core.lengths @ core.inside)
    between = between_holes(solid, drilled.bodies)
    if between is None:
        return float(at_holes)
    # Only the pairs that lie across a break can show it, which is half of them.
    return float(at_holes + abs(between.modelled / between.logged - 1) + between.strays + 2 * between.breaks)


def _contacts(solid: Solid, core: Core, log: Log, *, is_sheet: bool) -> tuple[float, float]:
    """Return the shares `missed` and `added`."""
    within = solids.contains(solid, core.points)
    inside_length = core.lengths @ core.inside
    missed = core.lengths @ (core.inside & ~within) / inside_length
    added = core.lengths @ (within & ~core.inside) / inside_length
    log.record(honoured=np.average(within == core.inside, weights=core.lengths), missed=missed, added=added)
    if max(missed, added) > 0.05:
        finer = "Simplify" if is_sheet else "Use a smaller resolution, or simplify"
        log.warn(
            f"The solid misses {missed:.0%} of the intercepts by length, and takes in other core of {added:.0%} "
            f"of that length. {finer} the intercepts with min_length and max_waste."
        )
    return float(missed), float(added)


def _closure(built: Built, runs: Runs, log: Log) -> float:
    """Return the share of the surface that is open."""
    open_share = np.average(built.is_open, weights=built.mesh.areas())
    log.record(open=open_share)
    if open_share > 0.25:
        stated = "" if built.max_distance is None else f" = {built.max_distance:g}"
        log.warn(
            f"No hole closes off {open_share:.0%} of the solid's surface. There it stops at max_distance"
            f"{stated} from the nearest intercept, so its volume depends on that choice."
        )
    holes = len(np.unique(runs.holes[runs.inside]))
    if holes < 4:
        log.warn(f"The domain is in only {holes} of the holes, so its shape is a guess. Look at it in sections.")
    return float(open_share)


def _unknown_inside(solid: Solid, logged: DomainLog, runs: Runs, step: float, log: Log) -> float:
    """Core that nobody logged or assayed is often barren, and a solid that passes through it is then too large."""
    table, sides = logged.holes.table, logged.sides
    is_unknown = (sides.uncoded | sides.lost) & ~logged.barren & ~np.isin(table.holes, logged.awaiting)
    unknown = Runs(table.holes, table.tops, table.bottoms, is_unknown, logged.surplus).taken(is_unknown)
    core = core_of(unknown, max(step, unknown.lengths.sum() / MOST_CORE_POINTS), logged.holes.paths.locate)
    within = core.lengths * solids.contains(solid, core.points)
    inside_length = runs.lengths @ runs.inside
    share = within.sum() / (within.sum() + table.lengths @ sides.inside)
    log.record(unknown=share)
    if share > 0.05 and not logged.barren.any():
        log.warn(
            f"{share:.0%} of the core in the solid has no {logged.columns}, and counted as neither inside nor "
            "outside. If that core is barren, the solid is too large: state unlogged='outside'."
        )
    is_explained = (sides.lost | logged.is_in(runs))[is_unknown][core.runs]
    return float(within @ (~is_explained & np.isin(core.holes, runs.holes)) / inside_length)


def report_grade_bias(built: Built, logged: DomainLog, name: str, log: Log) -> None:
    field, table = built.field, logged.holes.table
    bias = None
    if field is not None:
        grades = table.columns[name].astype(float)
        middles = logged.holes.paths.locate(table.holes, (table.tops + table.bottoms) / 2)
        near = np.isfinite(field.ore.query(middles, distance_upper_bound=2 * field.spacing)[0]) & np.isfinite(grades)
        places = field.shape.frame.unfold(middles[near]) / field.shape.ratios
        within = solids.contains(solids.solid_of(built.mesh), middles[near])
        ground = field.nodes_inside() / field.shape.ratios
        bias = grade_bias(places, grades[near], table.lengths[near], within, table.holes[near], ground)
    log.record(grade_bias=bias)
    if bias is None or bias > 0.02:
        size = "The holes do not tell by how much." if bias is None else f"Here, expect about {bias:.0%}."
        log.warn(
            f"A shell drawn on the assays flatters its own grade: {name} estimated from the samples inside it is "
            f"higher than that of the ground inside it. {size} To limit that, draw the shell at a lower grade, "
            "or use logged codes."
        )
