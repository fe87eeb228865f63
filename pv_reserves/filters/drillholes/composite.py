"""The filter that averages drillhole intervals to samples of one length."""

import numpy as np

from pv_reserves.checks import FRACTION, POSITIVE, choice
from pv_reserves.drillholes.compositing import Composites, composite, is_untypical
from pv_reserves.drillholes.intervals import Intervals, is_measurement
from pv_reserves.errors import InputError, some, suggest
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import IN_LENGTH, ArrayName, Choice, ExtraArrayNames, Number
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.geostats.estimation.density import possible
from pv_reserves.runtime.compiled import Array


class Composite(Filter):
    """Average drillhole intervals to samples of one length, conserving metal.

    A grade is the mean over the ground that has it. Text and integer arrays take the code with the greatest length.
    Each sample lies at the middle of its sampled ground.

    With a `density`, grades are weighted by length x density, and the density itself by length. Values that no rock
    has, such as 0, count as not measured. An interval without a density is weighed by the one that its grade suggests,
    if the measurements show a relation, and otherwise by the mean of its composite.

    Returns
    -------
    pyvista.PolyData
        A point for each composite, with the arrays of the drillholes, its `hole`, `from` and `to`, and for each grade
        the length that was assayed, as `<grade>_length`. Where density was measured on only a richer or poorer part of
        a composite, `<density>_adjustment` is the factor from that part to the whole, which `estimate_density` applies.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> holes = pvr.examples.drillholes()
    >>> samples = holes.reserves.composite(length=10)
    >>> holes.n_cells, samples.n_points
    (300, 75)
    >>> print(f"{holes['CU'].mean():.3f} {samples['CU'].mean():.3f}")
    0.733 0.733
    """

    called_as = Call("composite")
    inputs = (Port("drillholes", Drillholes, "Drillholes, as read_drillholes gives them."),)
    produces = Samples
    length = Number("The length of a composite.", limits=POSITIVE, unit=IN_LENGTH)
    domain = ArrayName("An array of codes. Composites start anew wherever it changes.", None)
    residual = Choice("What becomes of a last piece under half the length.", ("keep", "merge"), "keep")
    min_coverage = Number("A grade is missing where less than this share of the length is sampled.", 0.0, FRACTION)
    density = ArrayName("The measured density, in tonnes per cubic metre, to weigh grades by mass.", None)
    main_grade = ArrayName("The grade that tells whether the part assayed for another is typical of a composite.", None)
    other_grades = ExtraArrayNames(
        "Grades to leave out of each composite in which they were assayed only on a part that is over 20% richer or "
        "poorer in the main grade than the whole.",
        None,
    )

    def execute(self, holes: Drillholes) -> Samples:
        table = holes.intervals()
        if self.domain is not None:
            holes.scalars(self.domain)
            if self.domain not in table.columns:
                raise InputError(f"domain cannot be {self.domain!r}. {suggest('', table.columns)}")
        if self.density is not None:
            table = self._with_possible_densities(holes, table)
        result = self._composited(table)
        made = result.intervals
        self._report_unsampled(table)
        keep = np.zeros(len(made.holes), bool)
        for name, sampled in result.sampled.items():
            if name != self.density:  # A short piece of core is the usual sample of density.
                self._blank_short(name, made.columns[name], sampled)
            keep |= sampled > 0
        if not keep.any():
            raise InputError("No composite has a grade. Check that the drillholes have assays, and lower min_coverage.")

        if self.other_grades:
            self._blank_untypical(holes, table, result)

        samples = Samples.at(holes.locate(made.holes[keep], result.centres[keep]), like=holes)
        for name, column in made.columns.items():
            about = holes.about(name)
            if name == self.density:
                about = about.but(kind="density", adjusted_by=f"{name}_adjustment")
            if name == self.domain and about.kind is None:
                about = about.but(kind="domain")
            samples.add(name, column[keep], about)
        if holes.active_name in result.sampled:
            samples.main = holes.active_name
        samples.add("hole", holes.hole_names[made.holes[keep]])
        samples.add("from", made.tops[keep])
        samples.add("to", made.bottoms[keep])
        for name, sampled in result.sampled.items():
            samples.add(f"{name}_length", sampled[keep], kind="length")
        if result.adjustments is not None and not np.allclose(result.adjustments, 1):
            samples.add(f"{self.density}_adjustment", result.adjustments[keep], kind="auxiliary")
        self._log.record(composites=keep.sum())
        return samples

    def _composited(self, table: Intervals) -> Composites:
        shortest = self.length / 2 if self.residual == "merge" else 0
        return composite(table, self.length, domain=self.domain, shortest=shortest, density=self.density)

    def _blank_untypical(self, holes: Drillholes, table: Intervals, result: Composites) -> None:
        """Take each other grade from the composites whose assayed part cannot stand for them, in place."""
        main = self.main_grade
        if main is None:
            raise InputError("other_grades are judged by a main grade. Give main_grade too.")
        for name in (main, *self.other_grades):
            holes.numbers(name)
            choice("A grade", name, result.sampled)
        made = result.intervals.columns
        is_partial = {name: result.sampled[name] < 0.999 * result.sampled[main] for name in self.other_grades}
        names = [name for name in self.other_grades if (is_partial[name] & np.isfinite(made[name])).any()]
        if not names:
            return
        where = {name: f"{main} where {name} was assayed" for name in names}
        marked = {
            where[name]: np.where(np.isfinite(table.columns[name]), table.columns[main], np.nan) for name in names
        }
        parts = self._composited(Intervals(table.holes, table.tops, table.bottoms, table.columns | marked))
        for name in names:
            is_covered = parts.sampled[where[name]] >= self._least_sampled
            differs = is_untypical(parts.intervals.columns[where[name]], made[main])
            untypical = is_partial[name] & np.isfinite(made[name]) & is_covered & differs
            if untypical.any():
                made[name][untypical] = np.nan
                self._log.warn(
                    f"{name} is left out of {untypical.sum():,} composites, in which it was assayed only on a part "
                    f"that is richer or poorer in {main} than the whole."
                )

    @property
    def _least_sampled(self) -> float:
        return float(self.min_coverage * self.length * (1 - 1e-9))

    def _with_possible_densities(self, holes: Drillholes, table: Intervals) -> Intervals:
        holes.numbers(self.density)
        if self.density not in table.columns or self.density == self.domain:
            raise InputError(f"density cannot be {self.density!r}. Name the array of measured densities.")
        densities, warning = possible(self.density, table.columns[self.density].astype(float))
        if warning:
            self._log.warn(warning)
        lacking = np.average(np.isnan(densities), weights=table.lengths)
        self._log.record(without_density=lacking)
        if lacking:
            self._log.warn(
                f"{lacking:.1%} of the length of all intervals has no {self.density}. It is weighed by the density "
                "that its grade suggests, or else like the rest of its composite."
            )
        return Intervals(table.holes, table.tops, table.bottoms, table.columns | {self.density: densities})

    def _report_unsampled(self, table: Intervals) -> None:
        grades = {name: column for name, column in table.columns.items() if is_measurement(column)}
        shares = {name: np.average(np.isnan(column), weights=table.lengths) for name, column in grades.items()}
        shares.pop(self.density, None)
        lacking = [f"{name} in {share:.1%}" for name, share in shares.items() if share]
        if lacking:
            self._log.warn(
                f"Of the length of all intervals, there is no {some(lacking)}. That ground is left out, and does not "
                "dilute. If it is barren, read with unsampled='zero'."
            )

    def _blank_short(self, name: str, grades: Array, sampled: Array) -> None:
        """Take the grade from the composites that have too little of it, in place."""
        short = (sampled > 0) & (sampled < self._least_sampled)
        if short.any():
            share = np.sum((grades * sampled)[short]) / (np.nansum(grades * sampled) or 1)
            self._log.warn(
                f"{name} is left out of {short.sum():,} composites that are less than {self.min_coverage:.0%} sampled. "
                f"They hold {share:.2%} of its metal."
            )
            grades[short] = np.nan
            sampled[short] = 0
