"""Filters to and from normal scores."""

from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import ArrayName
from pv_reserves.filters._core.ports import REFERENCE, SAMPLES, Port
from pv_reserves.filters._core.samples import AnyData, Samples
from pv_reserves.filters._steps.scores import TIES, HistogramTails, scores_of, table_of
from pv_reserves.filters._steps.setting import grade_metadata
from pv_reserves.geostats.histograms.normal_scores import back_transform


class NormalScores(Filter):
    """Give each sample the standard normal quantile of its place in the declustered histogram.

    Returns
    -------
    pyvista.PolyData
        The samples, with their scores as `<grade>_ns`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> scores = pvr.examples.samples().reserves.normal_scores("CU")["CU_ns"]
    >>> print(f"{scores.min():.1f} to {scores.max():.1f}, variance {scores.var():.1f}")
    -2.7 to 2.8, variance 1.0
    """

    called_as = Call("normal_scores", "grade")
    inputs = (SAMPLES, REFERENCE)
    grade = ArrayName("The grade to transform.")
    ties = TIES

    def execute(self, samples: Samples, reference: Samples | None) -> Samples:
        assays = samples.assays(self.grade)
        histogram = None if reference is None else reference.assays(self.grade)
        scores = scores_of(assays, histogram, self.ties, self._log)
        self._log.record(weights=samples.weight_name(self.grade))
        result = samples.copy()
        result.add(f"{self.grade}_ns", samples.spread(assays, scores), samples.derived(self.grade, scores=True))
        return result


class BackTransform(Filter):
    """Turn normal scores into grades, through the declustered histogram of some samples.

    Only scores of points can be transformed: the mean score of a block is not the score of its mean grade.

    Returns
    -------
    pyvista.DataSet
        The samples or the block model, with the grades as `<grade>_back`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples().reserves.normal_scores("CU")
    >>> samples = samples.reserves.back_transform("CU_ns", samples, "CU")
    >>> print(f"{samples['CU'][0]:.3f} {samples['CU_back'][0]:.3f}")
    1.175 1.175
    """

    called_as = Call("back_transform", "scores", "samples", "grade")
    inputs = (Port("data", AnyData, "Samples or a block model with normal scores."), SAMPLES)
    scores = ArrayName("The normal scores.")
    grade = ArrayName("The grade whose histogram is used.", port=1)
    _tails = HistogramTails()

    def execute(self, data: Data, samples: Samples) -> Data:
        about = data.about(self.scores)
        if about.support == "block":
            raise InputError(
                f"{self.scores!r} holds averages over blocks, whose back-transform would be biased. "
                "Simulate the grade itself, which transforms each point before it averages."
            )
        scores = data.numeric(self.scores, data[self.scores])
        if scores.dtype.kind != "f":
            scores = scores.astype(float)
        grades = back_transform(table_of(samples.assays(self.grade), self._tails), scores)

        result = data.copy()
        name = f"{self.grade}_back"
        kept = grade_metadata(self.grade, samples, about.proportion, about.support)
        if isinstance(result, Blocks) and about.joint is not None:
            result.add_distribution(name, grades.reshape(len(grades), -1), kept, joint=about.joint)
        else:
            result.add(name, grades, kept)
        return result
