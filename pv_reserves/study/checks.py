"""The checks of a study, each with a plain verdict. Their customary thresholds call for a look, not a refusal."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pv_reserves.errors import DataWarning, InputError
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.preparation import Preparation
from pv_reserves.views.charts import recorded
from pv_reserves.views.report import Check
from pv_reserves.views.tables import figures, tonnage

MEAN_TOLERANCE = 0.05
SLOPE_TOLERANCE = 0.2
ACCURACY_TOLERANCE = 0.1
VARIOGRAM_TOLERANCE = 0.12
FEWEST_SAMPLES = 100
TOP_PERCENT_METAL = 0.1
MOST_UNSAMPLED = 0.05
LOWEST_MEAN_SLOPE = 0.6

Verdict = tuple[str, bool, list[Any]]


def _compared(value: float, reference: float) -> tuple[str, bool]:
    """Such as '8.0% above', and whether that is close enough."""
    difference = (value - reference) / (abs(reference) or 1)
    return f"{abs(difference):.1%} {'above' if difference > 0 else 'below'}", abs(difference) <= MEAN_TOLERANCE


class Checker:
    def __init__(self, ready: Preparation, blocks: Any, arrays: dict[str, str]) -> None:
        self.ready, self.blocks, self.arrays = ready, blocks, arrays
        self.samples, self.grade = ready.samples, ready.grade
        self.histogram = self.samples.reserves.histogram(self.grade)
        self.mean = recorded(self.histogram)["mean"]

    def declustering(self) -> Verdict:
        section, tables = self.ready.study.declustering, [self.histogram]
        if section.method == "cell":
            options = section.options("cell_size", "origins") | {"azimuth": self.ready.study.blocks.azimuth}
            tables.append(self.samples.reserves.declustering_scan(self.grade, **options))
        count, naive = len(self.ready.points), recorded(self.histogram)["naive_mean"]
        finding = f"{count:,} samples have a mean of {naive:.4g}, and of {self.mean:.4g} once declustered."
        few = " So few samples leave the histogram and the variogram uncertain, which no risk band here includes."
        return finding + few * (count < FEWEST_SAMPLES), count >= FEWEST_SAMPLES, tables

    def sampling(self) -> Verdict:
        share = self.ready.unsampled
        advice = (
            " That ground takes the grades of the assayed core. If it was left unassayed for being barren, the "
            'reserves are too high: set unsampled = "zero", or tighten the domain.'
        )
        fair = share <= MOST_UNSAMPLED
        return f"{share:.1%} of the drilling in the domain has no grade." + advice * (not fair), fair, []

    def outliers(self) -> Verdict:
        grades, weights = self.samples[self.grade], self.samples.point_data.get(f"{self.grade}_weight", 1)
        metal = np.abs(grades * weights)[np.argsort(-grades)[: len(self.ready.points)]]
        share = metal[: -(-len(metal) // 100)].sum() / (metal.sum() or 1)
        heavy = share > TOP_PERCENT_METAL
        return (
            f"The highest 1% of the samples hold {share:.1%} of the metal." + " Consider a top cut." * bool(heavy),
            not heavy,
            [],
        )

    def variograms(self) -> Verdict:
        models = {self.grade: self.ready.grade_variogram}
        if self.ready.study.variograms.scores:
            models[f"{self.grade}_ns"] = self.ready.score_variogram
        tables = [
            self.samples.reserves.experimental_variogram(name, variogram=model, lags=20)
            for name, model in models.items()
        ]
        if "hole" in self.samples.point_data and not is_flat(self.ready.points):
            tables.append(self.samples.reserves.experimental_variogram(list(models)[-1], rule="downhole"))
        return " ".join(f"{name}: {model}." for name, model in models.items()), True, tables

    def cross_validation(self) -> Verdict:
        options = {
            "variogram": self.ready.grade_variogram,
            "search": self.ready.search,
            "mean": self.ready.study.kriging.mean,
        }
        table = self.samples.reserves.cross_validate(self.grade, **options).reserves.conditional_bias(
            f"{self.grade}_cv", self.grade
        )
        slope, correlation = table[["slope", "correlation"]].iloc[0]
        fair = abs(slope - 1) <= SLOPE_TOLERANCE
        finding = (
            "Kriged from other holes, "
            f"samples regress on their estimates with a slope of {slope:.2f} (correlation {correlation:.2f})."
        )
        advice = " Kriging is conditionally biased where holes are this far apart: review the variogram and the search."
        return finding + advice * (not fair), fair, [table]

    def uncertainty(self) -> Verdict:
        scores = f"{self.grade}_ns"
        found = self.samples.reserves.cross_validate(
            scores, variogram=self.ready.score_variogram, search=self.ready.search, mean=0
        )
        table = found.reserves.accuracy(f"{scores}_cv", scores, variance=f"{scores}_cv_variance")
        inside = float(np.interp(0.8, table["probability"], table["inside"]))
        fair = (table["inside"] - table["probability"]).abs().max() <= ACCURACY_TOLERANCE
        finding = f"Left out with their hole, {inside:.0%} of the samples fall within their 80% interval."
        return (
            finding + " The local uncertainty is not fair: review the variogram of the scores." * (not fair),
            fair,
            [table],
        )

    def means(self) -> Verdict:
        axes = [axis for axis, count in zip("xyz", self.ready.study.blocks.shape or (), strict=True) if count > 1] or [
            "x"
        ]
        swaths = [
            self.blocks.reserves.swath(list(self.arrays.values()), self.samples, self.grade, axis=axis) for axis in axes
        ]
        means = recorded(swaths[0])["means"]
        verdicts = {method: _compared(means[array], self.mean) for method, array in self.arrays.items()}
        sentences = [
            f"The mean by {method.replace('_', ' ')} is {text} the declustered mean."
            for method, (text, _) in verdicts.items()
        ]
        sentences.append(f"That of the nearest neighbour is {_compared(means['nearest'], self.mean)[0]} it.")
        return " ".join(sentences), all(close for _, close in verdicts.values()), swaths

    def kriging_plan(self) -> Verdict:
        options = self.ready.study.kriging.options("discretization") | {"search": self.ready.search, "mask": ESTIMATED}
        table = self.blocks.reserves.kriging_plan(
            self.samples, self.grade, variogram=self.ready.grade_variogram, blocks_tried=5000, **options
        )
        row = table.iloc[(table["max_samples"] - self.ready.search.max_samples).abs().argmin()]
        kept = row["variance"] / (row["target_variance"] or np.nan)
        finding = (
            f"With {row['max_samples']:.0f} samples, kriged blocks have a mean slope of {row['slope']:.2f}, "
            f"and {kept:.0%} of the variance of true blocks."
        )
        fair = row["slope"] >= LOWEST_MEAN_SLOPE
        return finding + " Single blocks are poorly known: plan on panels." * (not fair), fair, [table]

    def reproduction(self) -> Verdict:
        scores, tails = f"{self.grade}_sim_scores", self.ready.study.tails.options()
        points = self.blocks.reserves.back_transform(scores, self.samples, self.grade, **tails)
        quantiles = points.reserves.compare_quantiles(f"{self.grade}_back", self.samples, self.grade)
        variogram = self.blocks.reserves.variogram_reproduction(scores, variogram=self.ready.score_variogram.rescaled())
        # Beyond the range, a variogram shows little but the chance features of this one deposit.
        rising = variogram[variogram["model"] <= max(0.9, variogram["model"].min())]
        miss = (rising["realized"] - rising["model"]).abs().max()
        text, close = _compared(recorded(quantiles)["model_mean"], self.mean)
        finding = (
            f"Simulated points have a mean {text} the declustered mean, "
            f"and a variogram within {miss:.2f} of the model at short lags."
        )
        passed = close and miss <= VARIOGRAM_TOLERANCE
        advice = " The data and the model disagree: look for a trend, and review the declustering and the domain."
        blocks = self.blocks.reserves.compare_quantiles(self.arrays["simulation"], self.samples, self.grade)
        return finding + advice * (not passed), passed, [quantiles, variogram, blocks]

    def grade_control(self) -> Verdict:
        study = self.ready.study
        cutoffs = np.union1d(study.reserves.cutoffs, study.reserves.main_cutoff or 0)
        table = self.blocks.reserves.compare_selection(
            self.arrays["grade_control"], cutoffs=cutoffs, density=study.blocks.density
        )
        row = table.set_index("cutoff").loc[study.reserves.main_cutoff]

        def ore(label: str) -> str:
            return f"{tonnage(row[label + 'tonnes'])} at {figures(row[label + 'grade']) or 'no grade'}"

        finding = (
            f"Above {study.reserves.main_cutoff:g}, with grade control the mill receives {ore('')}, against "
            f"{ore('perfect_')} "
            f"with perfect selection. Grade control will claim {ore('claimed_')}, with a slope of {row['slope']:.2f}. "
            f"Ore loss is {tonnage(row['ore_loss_tonnes'])} and dilution {tonnage(row['dilution_tonnes'])}."
        )
        return finding, True, [table]

    def __iter__(self) -> Iterator[Check]:
        checks: dict[str, Callable[[], Verdict]] = {
            "Samples and declustering": self.declustering,
            "High grades": self.outliers,
            "Variograms": self.variograms,
            "Cross-validation": self.cross_validation,
            "Kriging plan": self.kriging_plan,
            "Mean grade and swaths": self.means,
        }
        if not self.ready.study.samples.file:
            checks = {"Unsampled core": self.sampling} | checks
        if self.ready.study.variograms.scores:
            checks["Local uncertainty"] = self.uncertainty
        if "simulation" in self.arrays:
            checks["Histogram and variogram reproduction"] = self.reproduction
        if "grade_control" in self.arrays:
            checks["Grade control"] = self.grade_control
        for title, check in checks.items():
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", DataWarning)  # The estimates have said it all already.
                    result = Check(title, *check())
            except InputError as error:
                result = Check(title, f"This check could not be made. {error}", passed=False)
            yield result
