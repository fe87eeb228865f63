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
    """Content is metal sent to the mill per tonne of the whole deposit, in the unit of the grade.

    What would be meaningless is None, and `statement` says why. Intervals are those of the uncorrected estimates.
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
    for pair in np.flatnonzero(~(np.isfinite(a + b) & (a >= 0) & (b >= 0)))[:1]:
        raise InputError(f"Pair {pair + 1} has the grades {a[pair]:g} and {b[pair]:g}. Correct it, or leave it out.")
    return a, b


def _values(contents: Array, shares: Array, terms: dict[str, Any]) -> Array | None:
    """V = (price (X - residual grade) - processing cost Y) tonnes - investment, for each pair."""
    if all(term is None for term in terms.values()):
        return None
    if lacking := [name for name in ("price", "processing_cost", "tonnes") if terms[name] is None]:
        raise InputError(f"The value of the deposit needs {' and '.join(lacking)} too.")
    price, tonnes = (POSITIVE.one(name, terms[name]) for name in ("price", "tonnes"))
    cost, residual, investment = (
        NOT_NEGATIVE.one(name, terms[name] or 0) for name in ("processing_cost", "residual_grade", "investment")
    )
    return np.asarray((price * (contents - residual) - cost * shares) * tonnes - investment)


def _student(terms: Array, confidence: float, lowest: float = 0.0) -> Interval:
    half = stdtrit(len(terms) - 1, (1 + confidence) / 2) * terms.std(ddof=1) / np.sqrt(len(terms))
    return max(float(terms.mean() - half), lowest), float(terms.mean() + half)


def _jeffreys(shares: Array, confidence: float) -> Interval:
    """Unlike Student's, it keeps a width when every pair is ore."""
    low, high = betaincinv(shares.sum() + 0.5, (1 - shares).sum() + 0.5, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(low), max(float(high), float(shares.mean()))


def _corrected(terms: Array, judged: Array, threshold: float, seed: int) -> float:
    """The mean, less its bootstrap bias E[mean* - mean | judged* > threshold]."""
    rng, kept = np.random.default_rng(seed), []
    for span in spans(RESAMPLES, 1 + 1_000_000 // len(terms)):
        drawn = rng.integers(len(terms), size=(span.stop - span.start, len(terms)))
        kept.append(terms[drawn[judged[drawn].mean(axis=1) > threshold]].mean(axis=1))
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
    """Estimate what a mine will recover if it selects each block on one sample above `cutoff`.

    `first` are the grades at the centres of random blocks, and `second` those at a random point of the same blocks. The
    two also exchange roles, unless `one_sided`: use that where they differ in support or quality.

    If the deposit goes ahead only with a content above `threshold`, or a value above `value_threshold`, then those that
    do are overestimated on average. The bootstrap corrects that, to first order.

    The value needs the `price` of one unit of grade in a tonne, the `processing_cost` of a tonne of ore, and the
    `tonnes` of the whole deposit. As in the paper, the `residual_grade` is lost on all of those tonnes.

    >>> found = paired_sampling([1.5, 0.5, 2.0, 1.2], [1.0, 0.7, 1.6, 1.4], cutoff=1)
    >>> round(found.classical_content, 4), round(found.content, 4), found.ore_proportion
    (0.9625, 0.9, 0.625)
    """
    (a, b), cutoff = _grades(first, second), ANY.one("cutoff", cutoff)
    confidence, seed = CONFIDENCE.one("confidence", confidence), SEED.one("seed", seed)
    selecting, weighing = (a[None], b[None]) if one_sided else (np.array([a, b]), np.array([b, a]))
    ore = selecting > cutoff
    contents, shares = (weighing * ore).mean(axis=0), ore.mean(axis=0)
    money = {"price": price, "processing_cost": processing_cost, "investment": investment}
    values = _values(contents, shares, money | {"tonnes": tonnes, "residual_grade": residual_grade})
    if value_threshold is not None and (threshold is not None or values is None):
        raise InputError("value_threshold takes the place of threshold, and needs price, processing_cost and tonnes.")
    name, judged, least = ("content", contents, threshold)
    if values is not None and value_threshold is not None:
        name, judged, least = ("value", values, value_threshold)
    least = None if least is None else ANY.one("The threshold", least)

    content, proportion = float(contents.mean()), float(shares.mean())
    found: dict[str, Any] = {"pairs": len(a), "classical_content": float((selecting * ore).mean())}
    found |= {"content": content, "ore_proportion": proportion}
    if (count := np.count_nonzero(shares)) < FEWEST_ORE_PAIRS:
        few = f"Only {count} of {len(a)} pairs are above the cutoff: too few for an ore grade, a value or a decision."
        return PairedEstimate(**found, statement=few)

    found["ore_grade"] = grade = content / proportion
    found["ore_grade_interval"] = _student(grade + (contents - grade * shares) / proportion, confidence)
    found["content_interval"] = _student(contents, confidence)
    found["ore_proportion_interval"] = _jeffreys(shares, confidence)
    statement = f"{proportion:.0%} of the deposit is ore, at a grade of {grade:.3g}: a content of {content:.3g}."
    if values is not None:
        found |= {"value": float(values.mean()), "value_interval": _student(values, confidence, -np.inf)}
    if least is None:
        return PairedEstimate(**found, statement=statement)
    if judged.mean() <= least:
        statement += f" Its {name} is not above {least:g}, so it would not be selected, and no correction applies."
        return PairedEstimate(**found, selected=False, statement=statement)
    found["corrected_content"] = _corrected(contents, judged, least, seed)
    found["corrected_value"] = None if values is None else _corrected(values, judged, least, seed)
    statement += f" Given that it is selected, expect a {name} of {found[f'corrected_{name}']:.3g}."
    return PairedEstimate(**found, selected=True, statement=statement)
