"""Tell codes for no data and detection limits from measurements, when the user has not listed them."""

import re
from typing import NamedTuple

import numpy as np

from pv_reserves.io.quantities import is_assay, is_signed
from pv_reserves.runtime.compiled import Array

ABSURD = 1e15
"""Nothing in a mine's tables is this large."""

MOST_CODES = 8
"""A column with more different values of a kind than this has measured them."""

_INTEGER_ENDS = (32767, 32768, 65535, 2147483647, 2147483648, 4294967295)


class Negatives(NamedTuple):
    """What the negative values of a column are, as masks of its rows. Those in no mask are measurements."""

    codes: Array
    limits: Array
    unclear: Array
    signed: bool  # whether the quantity is plainly one that can be negative


def _digits(size: float) -> str:
    """The significant digits of a number. Seven are as many as single precision keeps."""
    return f"{size:.6e}".partition("e")[0].replace(".", "").rstrip("0")


def _is_nines(size: float) -> bool:
    """Whether a number is written like 9, 99.99 or 0.999."""
    digits = _digits(size)
    return set(digits) == {"9"} and (size >= 9 or len(digits) > 1)


def _is_usual_limit(size: float) -> bool:
    return _digits(size) in ("1", "2", "25", "5")


def _gap_of_a_code(value: float) -> float:
    """How many times larger than all measurements a value must be, to be a code beyond doubt."""
    size = abs(value)
    digits = _digits(size)
    if size < 99:
        return np.inf
    if _is_nines(size) or size in _INTEGER_ENDS:
        return 2 if size >= 9999 else 10
    if re.fullmatch(r"(\d)\1{3,}", digits) or (value < 0 and digits.startswith("99")):
        return 10
    if (value < 0 and size % 1 == 0) or (digits == "1" and size >= 1e7):
        return 1000
    return np.inf


def _far_codes(candidates: Array, largest_other: float) -> Array:
    """Among different values in order of falling size, the leading ones that are codes beyond doubt."""
    count = 0
    for number, value in enumerate(candidates[:MOST_CODES], 1):
        gap = _gap_of_a_code(value)
        if gap == np.inf:
            break
        following = abs(candidates[number]) if number < len(candidates) else 0
        rest = max(following, largest_other)
        if (rest > 0 and abs(value) >= gap * rest) or (rest == 0 and gap <= 10 and not -999 < value < 99999):
            count = number
    return candidates[:count]


def sentinels(values: Array) -> Array:
    """Mark the values such as 99999, -9966699 and 3.4e38, which look like codes and lie far from all the others."""
    found = np.abs(values) >= ABSURD
    if not (np.abs(values) >= 99).any():
        return found
    positives = np.unique(values[(values > 0) & ~found])[::-1]
    high = _far_codes(positives, 0)
    # One assay may well be 99, and 99 or 999 may be the number of a rock type.
    if not (positives[len(high) :] % 1).any():
        high = high[high >= 9999]
    high = np.array([value for value in high if value >= 999 or np.sum(values == value) > 1])
    found |= np.isin(values, high)
    # Five nines or more are a code even among large values, if they repeat and are not part of a numbering.
    for nines in (99999, 999999, 9999999):
        if np.sum(values == nines) > 2 and nines - 1 not in values:
            found |= values == nines
    largest = np.max(values[(values > 0) & ~found], initial=0)
    return found | np.isin(values, _far_codes(np.unique(values[(values < 0) & ~found]), largest))


def doubtful_highest(values: Array) -> Array:
    """Mark a repeated highest value such as 9999, which may be a code or the top of a laboratory's range."""
    highest = np.max(values[values > 0], initial=0)
    found = values == highest
    return found & bool(highest >= 999 and _is_nines(highest) and found.sum() > 1)


class _Sizes(NamedTuple):
    """The different negative values of a column, without their signs and in rising order."""

    sizes: Array
    counts: Array
    whole: Array
    nines: Array
    usual: Array  # as a detection limit

    @classmethod
    def of(cls, values: Array) -> "_Sizes":
        sizes, counts = np.unique(-values[values < 0], return_counts=True)
        whole = sizes % 1 == 0
        nines, usual = np.zeros((2, len(sizes)), bool)
        # Among thousands of different values, only those that repeat most are worth a look.
        for index in np.argsort(-counts, kind="stable")[:1000]:
            nines[index] = _is_nines(sizes[index])
            usual[index] = _is_usual_limit(sizes[index])
        return cls(sizes, counts, whole, nines, usual)


def _look_measured(name: str, found: _Sizes, positives: Array) -> bool:
    """Whether the negative values are too many and too irregular to have been chosen as codes or limits."""
    chosen = found.usual | found.nines
    if (positives % 1).any() or (is_assay(name) and len(found.sizes) <= MOST_CODES):
        chosen = chosen | found.whole
    irregular = int(np.sum(~chosen))
    if len(found.sizes) <= 3 or irregular < 2:
        return False
    return len(found.sizes) > len(np.unique(positives)) / 10 or (irregular > 3 and not is_assay(name))


def _standing_out(found: _Sizes, marks: Array) -> Array:
    """Those of the `marks` that are far larger, or far commoner, than the other negative values."""
    largest = np.max(found.sizes[~marks], initial=0)
    commonest = np.max(found.counts[~marks], initial=0)
    return marks & ((found.sizes > 2 * largest) | (found.counts >= 5 * commonest))


def _of_a_signed_quantity(found: _Sizes, positives: Array) -> tuple[Array, Array]:
    """The codes, and the unclear values."""
    fractional = bool((positives % 1).any() or not found.whole.all())
    nines = found.nines & (found.sizes >= 9)
    suspect = _standing_out(found, nines | (found.whole & fractional))
    suspect |= nines & (found.sizes > 1.25 * np.max(found.sizes[~nines], initial=0))
    repeated = found.counts > 1
    codes = suspect & nines & repeated
    beyond_the_rest = found.sizes > 2 * np.max(positives, initial=0)
    return codes, suspect & ~codes & (nines | repeated | (beyond_the_rest & (len(positives) > 10)))


def _of_estimates(found: _Sizes) -> tuple[Array, Array]:
    """The codes, and the unclear values. Kriging can give a few small negative grades, but no whole ones."""
    repeated = found.counts > 1
    suspect = _standing_out(found, found.whole | (found.nines & (found.sizes > 0.9)))
    if len(found.sizes) == 1:
        suspect = suspect | repeated
    return suspect & repeated, suspect & ~repeated


def _is_whole_limit(size: float, positives: Array, smaller_limit: float) -> bool:
    """Whether a whole number is plausible as a detection limit. It is asked more, because most codes are whole too."""
    smallest = positives.min()
    usual = _is_usual_limit(size)
    if size <= smallest / 10 or not (usual or _digits(size) in ("3", "4", "15")):
        return False
    # Laboratories of different years have limits that are a step apart.
    if usual and size <= 5 * smaller_limit:
        return True
    share_below = np.mean(positives < size)
    # A laboratory whose limit is a whole number reports whole numbers just above it.
    near = positives[positives <= 5 * size]
    if usual and len(near) and np.mean(near % 1 == 0) > 0.9 and (size <= 10 or share_below <= 0.25):
        return True
    if size == 1:
        return bool(share_below == 0 and smallest <= 1.2 and np.median(positives) >= 3)
    return bool(share_below <= 0.05 and smallest <= 2.5 * size)


def _plausible_limits(found: _Sizes, positives: Array) -> Array:
    if not len(positives):
        return found.usual & ~found.whole
    limits = (found.sizes <= np.median(positives)) & ~(found.nines & (found.sizes > 0.9))
    limits &= found.whole | (found.sizes < 90)  # such as -999.25
    if len(found.sizes) == 1 and found.sizes[0] >= 0.5 and not found.whole[0]:
        limits &= np.mean(positives < found.sizes[0]) <= 0.1
    if np.isin([1, 2, 3], found.sizes).all():  # Codes are numbered like this, and limits are not.
        return limits & ~found.whole
    for index in np.flatnonzero(limits & found.whole):
        smaller_limit = np.max(found.sizes[:index][limits[:index]], initial=0)
        limits[index] = _is_whole_limit(found.sizes[index], positives, smaller_limit)
    return limits


def _of_assays(name: str, found: _Sizes, positives: Array) -> tuple[Array, Array, Array]:
    """The codes, the detection limits and the unclear values."""
    limits = _plausible_limits(found, positives)
    repeated = found.counts > 1
    codes = ~limits & repeated & (found.nines | ((found.whole | (found.sizes >= 90)) & ~found.usual))
    unclear = ~limits & ~codes
    # A limit is a round number, or else it repeats. An odd value in a column of unknown kind was measured.
    if not is_assay(name) and (limits & ~found.usual & ~found.whole & ~repeated).any():
        limits[:] = False
    return codes, limits, unclear


def negatives_in(name: str, values: Array, *, block_model: bool) -> Negatives:
    """Decide what each negative value is, from the column's name and its other values."""
    found = _Sizes.of(values)
    positives = values[values > 0]
    limits = np.zeros(len(found.sizes), bool)
    signed = is_signed(name) or _look_measured(name, found, positives)
    if block_model and (not signed or (is_assay(name) and not found.whole.all())):
        codes, unclear = _of_estimates(found)
    elif signed:
        codes, unclear = _of_a_signed_quantity(found, positives)
    else:
        codes, limits, unclear = _of_assays(name, found, positives)

    def rows(which: Array) -> Array:
        return np.isin(-values, found.sizes[which])

    return Negatives(rows(codes), rows(limits), rows(unclear), signed)
