"""Filters that turn drillholes into the samples to estimate from."""

import numpy as np

from pv_reserves.checks import ANY, FRACTION, POSITIVE, Limits
from pv_reserves.drillholes.compositing import composite
from pv_reserves.drillholes.intervals import Intervals, is_measurement
from pv_reserves.errors import InputError, some, suggest
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.parameters import ArrayName, ArrayNames, Choice, Number, Numbers, Texts
from pv_reserves.filters._core.samples import Drillholes, Samples, spelled
from pv_reserves.runtime.compiled import Array

SAMPLES = Port("samples", Samples, "Composites or point samples.")


class Composite(Filter):
    """Average drillhole intervals to samples of one length, conserving metal.

    A grade is the mean over the ground that has it, and `<grade>_length` is the length of that ground. Text and integer
    arrays take the code with the greatest length. Each sample lies at the middle of its sampled ground.
    """

    inputs = (Port("drillholes", Drillholes, "Drillholes, as read_drillholes gives them."),)
    produces = Samples
    length = Number("The length of a composite.", limits=POSITIVE)
    domain = ArrayName("An array of codes. Composites start anew wherever it changes.", None)
    residual = Choice("What becomes of a last piece under half the length.", ("keep", "merge"), "keep")
    min_coverage = Number("A grade is missing where less than this share of the length is sampled.", 0.0, FRACTION)

    def execute(self, holes: Drillholes) -> Samples:
        table = holes.intervals()
        if self.domain is not None:
            holes.scalars(self.domain)
            if self.domain not in table.columns:
                raise InputError(f"domain cannot be {self.domain!r}. {suggest('', table.columns)}")
        if table.lengths.sum() / self.length > 1e8:
            raise InputError(f"length={self.length:g} would make over 100 million composites. Check its unit.")
        shortest = self.length / 2 if self.residual == "merge" else 0
        result = composite(table, self.length, domain=self.domain, shortest=shortest)
        made = result.intervals
        self._report_unsampled(table)
        keep = np.zeros(len(made.holes), bool)
        for name, sampled in result.sampled.items():
            self._blank_short(name, made.columns[name], sampled)
            keep |= sampled > 0
        if not keep.any():
            raise InputError("No composite has a grade. Check that the drillholes have assays, and lower min_coverage.")

        samples = Samples.at(holes.locate(made.holes[keep], result.centres[keep]), like=holes)
        for name, column in made.columns.items():
            samples.add(name, column[keep], **holes.about(name))
        active = holes.attributes.GetScalars()
        samples.main = active.GetName() if active is not None and active.GetName() in result.sampled else samples.main
        placing = {"hole": holes.hole_names[made.holes], "from": made.tops, "to": made.bottoms}
        for name, column in (placing | {f"{name}_length": length for name, length in result.sampled.items()}).items():
            samples.add(name, column[keep])
        self._record(composites=keep.sum())
        return samples

    def _report_unsampled(self, table: Intervals) -> None:
        grades = {name: column for name, column in table.columns.items() if is_measurement(column)}
        shares = {name: np.average(np.isnan(column), weights=table.lengths) for name, column in grades.items()}
        if lacking := [f"{name} in {share:.1%}" for name, share in shares.items() if share]:
            self._warn(
                f"Of the length of all intervals, there is no {some(lacking)}. That ground is left out, and does not "
                "dilute. If it is barren, read with unsampled='zero'."
            )

    def _blank_short(self, name: str, grades: Array, sampled: Array) -> None:
        short = (sampled > 0) & (sampled < self.min_coverage * self.length * (1 - 1e-9))
        if short.any():
            share = np.sum((grades * sampled)[short]) / (np.nansum(grades * sampled) or 1)
            self._warn(
                f"{name} is left out of {short.sum():,} composites that are less than {self.min_coverage:.0%} sampled. "
                f"They hold {share:.2%} of its metal."
            )
            grades[short], sampled[short] = np.nan, 0


class TopCut(Filter):
    """Lower the grades above a cap to it, as `<grade>_capped`, and report the metal removed.

    Metal is weighed by the declustering weights, or else by the sampled length, where the samples have them.
    """

    inputs = (SAMPLES,)
    grade = ArrayName("The grade to cap.")
    cap = Number("The highest grade to keep.", limits=ANY)

    def execute(self, samples: Samples) -> Samples:
        assays = samples.assays(self.grade)
        weights, capped = assays.weights, np.minimum(assays.values, self.cap)
        if not samples.weight_name(self.grade) and f"{self.grade}_length" in samples:
            weights = samples.numbers(f"{self.grade}_length")[assays.rows]
        count, removed = (
            (assays.values > self.cap).sum(),
            weights @ (assays.values - capped) / (weights @ assays.values or 1),
        )
        self._record(capped=count, metal_removed=removed)
        if count:
            self._warn(
                f"Capping {self.grade} at {self.cap:g} lowers {count:,} samples and removes {removed:.2%} of the metal."
            )
        result = samples.copy()
        about = samples.derived(self.grade, unit=samples.about(self.grade).get("unit"))
        result.add(f"{self.grade}_capped", samples.spread(assays, capped), **about)
        return result


class EquivalentGrade(Filter):
    """Add `<first grade>_equivalent`: the grade of the first metal that is worth as much as all the metals together.

    It is the sum of grade x price x recovery, over the first metal's price x recovery.
    """

    inputs = (SAMPLES,)
    grades = ArrayNames("The grades, the main one first.")
    prices = Numbers("For each grade, the value of a tonne of rock with one unit of it: 1%, or 1 g/t.", limits=POSITIVE)
    recoveries = Numbers("For each grade, the share that the plant recovers.", None, Limits(0, 1, above_low=True))
    unassayed = Choice(
        "Where another metal has no assay, the equivalent is missing, or counts it as zero.",
        ("missing", "zero"),
        "missing",
    )

    def execute(self, samples: Samples) -> Samples:
        recoveries = self.recoveries or (1.0,) * len(self.grades)
        if not len(self.grades) == len(self.prices) == len(recoveries):
            raise InputError(f"Give one price, and one recovery if any, for each of the {len(self.grades)} grades.")
        main, result, worth = self.grades[0], samples.copy(), np.multiply(self.prices, recoveries)
        rows, grades = samples.assays(main).rows, np.array([samples.numbers(name) for name in self.grades])
        if lacking := np.count_nonzero(np.isnan(grades[:, rows]).any(axis=0)):
            self._warn(f"{lacking:,} samples of {main} lack another of the metals, which is taken as {self.unassayed}.")
        if self.unassayed == "zero":
            grades[1:] = np.nan_to_num(grades[1:])
        self._record(factors=worth / worth[0])
        result.add(f"{main}_equivalent", worth @ grades / worth[0], unit=samples.about(main).get("unit"))
        return result


class Select(Filter):
    """Keep the samples of one domain, or within trimming limits, with their coordinates, arrays and metadata intact."""

    inputs = (SAMPLES,)
    produces = Samples
    array = ArrayName("A flag, an array of codes, or a grade.")
    values = Texts("The codes to keep. Without codes or limits, samples whose flag is above zero are kept.", None)
    minimum = Number("The lowest value to keep.", None)
    maximum = Number("The highest value to keep.", None)

    def execute(self, samples: Samples) -> Samples:
        keep = np.ones(len(samples.points), bool)
        if self.values is not None:
            keep &= self._matches(samples.scalars(self.array))
        if self.minimum is not None:
            keep &= samples.numbers(self.array) >= self.minimum
        if self.maximum is not None:
            keep &= samples.numbers(self.array) <= self.maximum
        if (self.values, self.minimum, self.maximum) == (None, None, None):
            keep = samples.numbers(self.array) > 0
            if not keep.any():
                raise InputError(f"{self.array!r} is zero in every sample. Check that its wireframe meets the samples.")
        if not keep.any():
            raise InputError(f"No sample has {self.array} within the limits. Widen minimum and maximum.")
        result = Samples.at(samples.points[keep], like=samples)
        for name in samples.names:
            result.add(name, samples[name][keep], **samples.about(name))
        active = samples.attributes.GetScalars()
        result.main = result.main if active is None else active.GetName()
        self._record(kept=keep.sum(), left_out=(~keep).sum())
        return result

    def _matches(self, codes: Array) -> Array:
        distinct, index = np.unique(codes, return_inverse=True)
        present, wanted = [spelled(code) for code in distinct], list(self.values)
        wanted = wanted if codes.dtype.kind == "U" else [code.removesuffix(".0") for code in wanted]
        if absent := [code for code in wanted if code not in present]:
            raise InputError(f"No sample has {self.array} = {some(absent)}. The codes are {some(present, 20)}.")
        return np.isin(present, wanted)[index]
