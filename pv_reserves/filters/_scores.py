"""Filters to and from normal scores."""

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number
from pv_reserves.filters._core.samples import AnyData, Assays, Samples
from pv_reserves.geostats.histograms.normal_scores import ScoreTable, Tails, back_transform, normal_scores, score_table
from pv_reserves.runtime.compiled import Array

REFERENCE = Port("reference", Samples, "Samples whose histogram of the same grade is used instead.", optional=True)


def make_tails(
    minimum: float | None, maximum: float | None, lower: str, upper: str, lower_power: float, upper_power: float | None
) -> Tails:
    if upper == "linear" and upper_power is not None:
        raise InputError("upper_power has no effect on a linear tail. Set upper_tail to 'power' or 'hyperbolic'.")
    upper_power = upper_power or {"linear": 1.0, "power": 0.5, "hyperbolic": 1.5}[upper]
    return Tails(minimum, maximum, lower_power if lower == "power" else 1.0, upper_power, upper == "hyperbolic")


class UsesScores(Filter):
    ties = Choice(
        "Equal grades are ranked by their surroundings, or share one score.", ("despike", "average"), "despike"
    )

    def _scores(self, assays: Assays, reference: Assays | None) -> Array:
        histogram = reference and (reference.values, reference.weights)
        if reference and (
            count := ((assays.values < reference.values.min()) | (assays.values > reference.values.max())).sum()
        ):
            self._warn(
                f"{count:,} samples are outside the range of the reference distribution, and get its extreme scores."
            )
        return normal_scores(
            assays.values, assays.weights, assays.points, despike=self.ties == "despike", reference=histogram
        )


class UsesTails(Filter):
    group = "Tails"
    minimum = Number("The lowest possible grade. By default, the lowest sample.", None)
    maximum = Number("The highest possible grade. By default the highest sample, or none for a hyperbolic tail.", None)
    lower_tail = Choice("The shape of the distribution below the lowest sample.", ("linear", "power"), "linear")
    upper_tail = Choice(
        "The shape of the distribution above the highest sample.", ("linear", "power", "hyperbolic"), "linear"
    )
    lower_power = Number(
        "The exponent of a lower power tail. Above 1, grades stay near the lowest sample.", 2.0, POSITIVE
    )
    upper_power = Number(
        "The exponent of an upper tail. By default 0.5 for power, and 1.5 for hyperbolic.", None, POSITIVE
    )

    def _table(self, histogram: Assays) -> ScoreTable:
        for name, tail, limit in (
            ("minimum", self.lower_tail, self.minimum),
            ("maximum", self.upper_tail, self.maximum),
        ):
            if tail == "power" and limit is None:
                raise InputError(f"A power tail runs out to the {name} grade. Give {name} too.")
        tails = make_tails(
            self.minimum, self.maximum, self.lower_tail, self.upper_tail, self.lower_power, self.upper_power
        )
        return score_table(histogram.values, histogram.weights, tails)


class NormalScores(UsesScores):
    """Add `<grade>_ns`: the standard normal quantile of each sample's place in the declustered histogram."""

    inputs = (SAMPLES, REFERENCE)
    grade = ArrayName("The grade to transform.")

    def execute(self, samples: Samples, reference: Samples | None) -> Samples:
        assays, result = samples.assays(self.grade), samples.copy()
        scores = self._scores(assays, reference.assays(self.grade) if reference else None)
        self._record(weights=samples.weight_name(self.grade))
        result.add(f"{self.grade}_ns", samples.spread(assays, scores), **samples.derived(self.grade, scores=True))
        return result


class BackTransform(UsesTails):
    """Turn normal scores into grades, as `<grade>_back`, through the declustered histogram of some samples.

    Only scores of points can be transformed: the mean score of a block is not the score of its mean grade.
    """

    inputs = (Port("data", AnyData, "Samples or a block model with normal scores."), SAMPLES)
    scores = ArrayName("The normal scores.")
    grade = ArrayName("The grade whose histogram is used.", port=1)

    def execute(self, data: Data, samples: Samples) -> Data:
        about = data.about(self.scores)
        if about.get("support") == "block":
            raise InputError(
                f"{self.scores!r} holds averages over blocks, whose back-transform would be biased. "
                "Simulate the grade itself, which transforms each point before it averages."
            )
        scores = data.numeric(self.scores, data[self.scores])
        grades = back_transform(
            self._table(samples.assays(self.grade)), scores if scores.dtype.kind == "f" else scores * 1.0
        )
        result, name = data.copy(), f"{self.grade}_back"
        kept = {"grade": self.grade, "unit": samples.about(self.grade).get("unit")}
        kept |= {key: about.get(key) for key in ("support", "proportion")}
        if isinstance(result, Blocks) and "joint" in about:
            result.add_distribution(name, grades.reshape(len(grades), -1), joint=about["joint"], **kept)
        else:
            result.add(name, grades, **kept)
        return result
