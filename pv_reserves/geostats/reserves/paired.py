"""What a prospect will yield, from pairs of samples and without a variogram (van den Boogaart and Wellmer).

One sample of a pair plays the blast hole that selects a block. The other lies at random in that block, so its expected
grade is the block's. Selecting and weighing by the same sample is what makes the classical estimate too high.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from pv_reserves.checks import ANY, NOT_NEGATIVE, POSITIVE, SEED, Limits
from pv_reserves.errors import InputError
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import spans

FEWEST_ORE_PAIRS = 3
RESAMPLES = 10_000
CONFIDENCE = Limits(0.5, 0.999)

Interval = tuple[float, float]


@dataclass(frozen=True)
class PairedEstimate:
    """What `paired_sampling` found. Printing it gives its `statement`.

    *Content* is the metal that is sent to the mill per tonne of the whole deposit, in the unit of the grade. A figure
    that would be meaningless is None, and the `statement` says why. With fewer than three pairs above the cutoff, only
    the first five attributes are set.

    Attributes
    ----------
    pairs : int
        The number of pairs.
    classical_content : float
        The content if the same sample both selects a block and gives its grade. It is too high on average.
    content : float
        The content if one sample of a pair selects the block and the other gives its grade. It is unbiased.
    ore_proportion : float
        The share of the deposit's tonnes that is selected as ore, from 0 to 1.
    statement : str
        The result in plain words.
    ore_grade : float or None
        The mean grade of the ore, which is ``content / ore_proportion``.
    value : float or None
        The value of the deposit, in the currency of the price. It is None if no price was given.
    selected : bool or None
        Whether the deposit passes its threshold. It is None if no threshold was given.
    corrected_content, corrected_value : float or None
        The content and the value, less the bias that comes from having passed the threshold. They are None unless
        the deposit is `selected`.
    content_interval, ore_proportion_interval, ore_grade_interval, value_interval : (float, float) or None
        The lower and upper confidence limits of the uncorrected estimates.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> found = pvr.paired_sampling([1.5, 0.5, 2.0, 1.2], [1.0, 0.7, 1.6, 1.4], cutoff=1)
    >>> round(found.ore_grade, 2)
    1.44
    >>> [round(limit, 2) for limit in found.ore_proportion_interval]
    [0.25, 0.9]
    >>> found.value is None
    True
    """

    pairs: int
    classical_content: float
    content: float
    ore_proportion: float
    statement: str
    ore_grade: float | None = None
    value: float | None = None
    selected: bool | None = None
    corrected_content: float | None = None
    corrected_value: float | None = None
    content_interval: Interval | None = None
    ore_proportion_interval: Interval | None = None
    ore_grade_interval: Interval | None = None
    value_interval: Interval | None = None

    def __str__(self) -> str:
        return self.statement


def _grades(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    try:
        a, b = np.asarray(first, float), np.asarray(second, float)
    except (TypeError, ValueError):
        raise InputError("first and second must be grades, as numbers.") from None
    if a.ndim != 1 or a.shape != b.shape or not len(a):
        raise InputError(f"first and second need one grade for each pair; got the shapes {a.shape} and {b.shape}.")
    bad = np.flatnonzero(~(np.isfinite(a + b) & (a >= 0) & (b >= 0)))
    if bad.size:
        pair = bad[0]
        raise InputError(f"Pair {pair + 1} has the grades {a[pair]:g} and {b[pair]:g}. Correct it, or leave it out.")
    return a, b


def _values(contents: Array, shares: Array, terms: dict[str, Any]) -> Array | None:
    """Return each pair's estimate of the value of the deposit, or None if no economic term is given.

    With X the pair's content and Y its share of ore, the value is
    V = (price (X - residual grade) - processing cost Y) tonnes - investment.
    """
    if all(term is None for term in terms.values()):
        return None
    lacking = [name for name in ("price", "processing_cost", "tonnes") if terms[name] is None]
    if lacking:
        raise InputError(f"The value of the deposit needs {' and '.join(lacking)} too.")
    price = POSITIVE.one("price", terms["price"])
    tonnes = POSITIVE.one("tonnes", terms["tonnes"])
    cost = NOT_NEGATIVE.one("processing_cost", terms["processing_cost"] or 0)
    residual = NOT_NEGATIVE.one("residual_grade", terms["residual_grade"] or 0)
    investment = NOT_NEGATIVE.one("investment", terms["investment"] or 0)
    return np.asarray((price * (contents - residual) - cost * shares) * tonnes - investment)


def _student(terms: Array, confidence: float, lowest: float = 0.0) -> Interval:
    """Return Student's confidence interval for the mean of `terms`, cut off at `lowest`."""
    half = stdtrit(len(terms) - 1, (1 + confidence) / 2) * terms.std(ddof=1) / np.sqrt(len(terms))
    return max(float(terms.mean() - half), lowest), float(terms.mean() + half)


def _jeffreys(shares: Array, confidence: float) -> Interval:
    """Return Jeffreys's interval for a proportion. Unlike Student's, it has a width even when every pair is ore."""
    low, high = betaincinv(shares.sum() + 0.5, (1 - shares).sum() + 0.5, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(low), max(float(high), float(shares.mean()))


def _corrected(terms: Array, judged: Array, threshold: float, seed: int) -> float:
    """Return the mean of `terms`, less its bootstrap bias E[mean* - mean | judged* > threshold]."""
    rng = np.random.default_rng(seed)
    kept = []
    for span in spans(RESAMPLES, 1 + 1_000_000 // len(terms)):
        drawn = rng.integers(len(terms), size=(span.stop - span.start, len(terms)))
        passes = judged[drawn].mean(axis=1) > threshold
        kept.append(terms[drawn[passes]].mean(axis=1))
    return float(2 * terms.mean() - np.concatenate(kept).mean())


def paired_sampling(
    first: ArrayLike,
    second: ArrayLike,
    *,
    cutoff: float,
    threshold: float | None = None,
    one_sided: bool = False,
    price: float | None = None,
    processing_cost: float | None = None,
    tonnes: float | None = None,
    residual_grade: float | None = None,
    investment: float | None = None,
    value_threshold: float | None = None,
    confidence: float = 0.9,
    seed: int = 0,
) -> PairedEstimate:
    """Estimate what a mine will recover if it selects each block on one sample above a cutoff.

    The method needs no variogram, so it suits a prospect with a few dozen samples. It takes a pair of samples from each
    of some randomly placed blocks. One sample plays the blast hole that selects the block, and the other gives the
    grade that the mill receives. This removes the bias of using one sample for both.

    If a deposit goes ahead only when its estimate passes a threshold, those that go ahead are overestimated on average.
    Give `threshold` or `value_threshold` to correct that bias, to first order, by the bootstrap.

    Parameters
    ----------
    first : array_like
        The grade at the centre of each block. Grades must be finite and not negative.
    second : array_like
        The grade at a random point of each of the same blocks.
    cutoff : float
        A block is ore if its selecting sample is strictly above this grade.
    threshold : float, optional
        The deposit goes ahead only if its content is above this, in the unit of the grade.
    one_sided : bool, default: False
        Let only `first` select. By default the two samples also exchange roles. Set this if they differ in support or
        in quality.
    price : float, optional
        The revenue from one unit of grade in one tonne. To get a value, give `price`, `processing_cost` and `tonnes`.
    processing_cost : float, optional
        The cost of processing one tonne of ore.
    tonnes : float, optional
        The tonnage of the whole deposit, both ore and waste.
    residual_grade : float, optional
        The grade that is not recovered; zero if left out. As in the paper, it is lost on all tonnes of the deposit.
    investment : float, optional
        A fixed cost that is taken off the value; zero if left out.
    value_threshold : float, optional
        The deposit goes ahead only if its value is above this. It takes the place of `threshold`.
    confidence : float, default: 0.9
        The confidence level of the intervals, from 0.5 to 0.999.
    seed : int, default: 0
        The seed of the bootstrap.

    Returns
    -------
    PairedEstimate
        The `content` (metal to the mill per tonne of the deposit), `ore_proportion`, `ore_grade` and `value`, with
        their intervals and corrections, and a `statement` in plain words.

    Raises
    ------
    InputError
        If the grades do not form pairs, a grade is negative or missing, or the value lacks one of its terms.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> found = pvr.paired_sampling([1.5, 0.5, 2.0, 1.2], [1.0, 0.7, 1.6, 1.4], cutoff=1)
    >>> print(found)
    62% of the deposit is ore, at a grade of 1.44: a content of 0.9.

    The classical estimate, which selects and weighs by the same sample, promises more.

    >>> round(found.classical_content, 4)
    0.9625
    """
    a, b = _grades(first, second)
    cutoff = ANY.one("cutoff", cutoff)
    confidence = CONFIDENCE.one("confidence", confidence)
    seed = SEED.one("seed", seed)
    if one_sided:
        selecting = a[None]
        weighing = b[None]
    else:
        selecting = np.array([a, b])
        weighing = np.array([b, a])
    ore = selecting > cutoff
    contents = np.where(ore, weighing, 0.0).mean(axis=0)
    shares = ore.mean(axis=0)
    terms = {
        "price": price,
        "processing_cost": processing_cost,
        "investment": investment,
        "tonnes": tonnes,
        "residual_grade": residual_grade,
    }
    values = _values(contents, shares, terms)
    if value_threshold is not None and (threshold is not None or values is None):
        raise InputError("value_threshold takes the place of threshold, and needs price, processing_cost and tonnes.")
    # The deposit goes ahead if the mean of `judged` is above `least`.
    name = "content"
    judged = contents
    least = threshold
    if values is not None and value_threshold is not None:
        name = "value"
        judged = values
        least = value_threshold
    least = None if least is None else ANY.one("The threshold", least)

    content = float(contents.mean())
    proportion = float(shares.mean())
    found: dict[str, Any] = {
        "pairs": len(a),
        "classical_content": float(np.where(ore, selecting, 0.0).mean()),
        "content": content,
        "ore_proportion": proportion,
    }
    count = np.count_nonzero(shares)
    if count < FEWEST_ORE_PAIRS:
        few = f"Only {count} of {len(a)} pairs are above the cutoff: too few for an ore grade, a value or a decision."
        return PairedEstimate(**found, statement=few)

    grade = content / proportion
    found["ore_grade"] = grade
    found["ore_grade_interval"] = _student(grade + (contents - grade * shares) / proportion, confidence)
    found["content_interval"] = _student(contents, confidence)
    found["ore_proportion_interval"] = _jeffreys(shares, confidence)
    statement = f"{proportion:.0%} of the deposit is ore, at a grade of {grade:.3g}: a content of {content:.3g}."
    if values is not None:
        found["value"] = float(values.mean())
        found["value_interval"] = _student(values, confidence, lowest=-np.inf)
    if least is None:
        return PairedEstimate(**found, statement=statement)
    if judged.mean() <= least:
        statement += f" Its {name} is not above {least:g}, so it would not be selected, and no correction applies."
        return PairedEstimate(**found, selected=False, statement=statement)
    found["corrected_content"] = _corrected(contents, judged, least, seed)
    found["corrected_value"] = None if values is None else _corrected(values, judged, least, seed)
    corrected = found["corrected_value"] if name == "value" else found["corrected_content"]
    statement += f" Given that it is selected, expect a {name} of {corrected:.3g}."
    return PairedEstimate(**found, selected=True, statement=statement)
