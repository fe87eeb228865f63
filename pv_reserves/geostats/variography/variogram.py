"""Variogram models, as users write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pv_reserves.checks import ANY, NOT_NEGATIVE, POSITIVE, Limits, as_tuple, choice
from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.geometry import Grid, Triple, reduction
from pv_reserves.geostats.variography.covariance import (
    EXPONENTIAL,
    GAUSSIAN,
    SPHERICAL,
    Covariance,
    covariances,
    support_variance,
)
from pv_reserves.runtime.compiled import Array


@dataclass(frozen=True, init=False)
class Structure:
    """One nested structure. Ranges are practical ranges along the major, minor and vertical axes.

    Angles are GSLIB's, in degrees: the azimuth of the major axis clockwise from north, its dip (negative downwards),
    and the rotation about it. A single range makes the structure isotropic.
    """

    sill: float
    ranges: Triple
    angles: Triple
    _code: ClassVar[int]

    def __init__(self, *, sill: float, ranges: float | Sequence[float], angles: Sequence[float] = (0, 0, 0)) -> None:
        object.__setattr__(self, "sill", NOT_NEGATIVE.one("sill", sill))
        object.__setattr__(self, "ranges", POSITIVE.three("ranges", ranges))
        object.__setattr__(self, "angles", ANY.three("angles", as_tuple(angles)))


class Spherical(Structure):
    """Correlation 1 - 1.5 q + 0.5 q^3 at a reduced distance q below 1, and none beyond."""

    _code = SPHERICAL


class Exponential(Structure):
    """Correlation exp(-3 q) at a reduced distance q."""

    _code = EXPONENTIAL


class Gaussian(Structure):
    """Correlation exp(-3 q^2) at a reduced distance q. Give it a nugget, or close samples make kriging unstable."""

    _code = GAUSSIAN


STRUCTURES: dict[str, type[Structure]] = {"spherical": Spherical, "exponential": Exponential, "gaussian": Gaussian}


@dataclass(frozen=True, init=False)
class Variogram:
    """A nugget plus nested structures, each with its own anisotropy. Every method takes this one model.

    >>> model = Variogram(nugget=0.2, structures=[Spherical(sill=0.8, ranges=(100, 50, 20), angles=(90, 0, 0))])
    >>> print(model)
    0.2 nugget + 0.8 spherical(100, 50, 20; 90, 0, 0)
    >>> model.gamma([[50, 0, 0], [0, 50, 0]]).round(2).tolist()
    [0.75, 1.0]
    """

    nugget: float
    structures: tuple[Structure, ...]

    def __init__(self, *, nugget: float = 0.0, structures: Sequence[Structure] = ()) -> None:
        object.__setattr__(self, "nugget", NOT_NEGATIVE.one("nugget", nugget))
        object.__setattr__(self, "structures", as_tuple(structures))
        for structure in self.structures:
            if type(structure) not in STRUCTURES.values():
                raise InputError(f"structures must be Spherical, Exponential or Gaussian; got {structure!r}.")
        if self.sill == 0:
            raise InputError("The variogram has no sill: give it a nugget or a structure with a sill above 0.")

    @property
    def sill(self) -> float:
        """The total sill, nugget included."""
        return self.nugget + sum(structure.sill for structure in self.structures)

    def covariance(self, lags: ArrayLike) -> Array:
        """The covariance at lag vectors (dx, dy, dz). The nugget counts at the zero lag alone."""
        lags = np.asarray(lags, float)
        if lags.shape[-1:] != (3,):
            raise InputError(f"lags must be vectors (dx, dy, dz); got an array of shape {lags.shape}.")
        return covariances(pack(self), lags.reshape(-1, 3)).reshape(lags.shape[:-1])

    def gamma(self, lags: ArrayLike) -> Array:
        """The semivariogram at lag vectors (dx, dy, dz)."""
        return self.sill - self.covariance(lags)

    def average(self, size: float | Sequence[float], *, discretization: int | Sequence[int] = 10) -> float:
        """The mean semivariogram between the points of a block, which is their variance within it.

        The dispersion variance of small blocks in a large one is `average(large) - average(small)`.
        """
        points = Limits(1, 50, whole=True).three("discretization", discretization)
        offsets = Grid(np.zeros(3), np.array(NOT_NEGATIVE.three("size", size)), (1, 1, 1)).discretize(points)
        return self.sill - support_variance(pack(self), offsets)

    def rescaled(self, sill: float = 1.0) -> "Variogram":
        """The same shape with another total sill."""
        factor = POSITIVE.one("sill", sill) / self.sill
        structures = [replace(structure, sill=structure.sill * factor) for structure in self.structures]
        return Variogram(nugget=self.nugget * factor, structures=structures)

    def __str__(self) -> str:
        def written(*numbers: float) -> str:
            return ", ".join(repr(number).removesuffix(".0") for number in numbers)

        terms = [f"{written(s.sill)} {kind_of(s)}({written(*s.ranges)}; {written(*s.angles)})" for s in self.structures]
        return " + ".join([f"{written(self.nugget)} nugget", *terms])


def kind_of(structure: Structure) -> str:
    return type(structure).__name__.lower()


def pack(variogram: Variogram, direction: Array | None = None) -> Covariance:
    """The model as kernels read it, for lags in the frame whose axes are the columns of `direction`."""
    structures = variogram.structures
    reductions = np.array([reduction(s.ranges, s.angles) for s in structures]).reshape(-1, 3, 3)
    return Covariance(
        nugget=variogram.nugget,
        sill=variogram.sill,
        kinds=np.array([s._code for s in structures], np.int64),
        sills=np.array([s.sill for s in structures], float),
        reductions=reductions if direction is None else reductions @ direction,
    )


def to_mapping(variogram: Variogram) -> dict[str, Any]:
    """The form that variogram files and metadata hold."""
    structures = [
        {"type": kind_of(s), "sill": s.sill, "ranges": list(s.ranges), "angles": list(s.angles)}
        for s in variogram.structures
    ]
    return {"nugget": variogram.nugget, "structures": structures}


def from_mapping(mapping: Mapping[str, Any]) -> Variogram:
    """The inverse of `to_mapping`."""
    for key in mapping:
        choice("A key of a variogram", key, ("nugget", "structures"))
    structures = []
    for entry in as_tuple(mapping.get("structures", ())):
        if not isinstance(entry, Mapping) or not {"type", "sill", "ranges"} <= entry.keys():
            raise InputError(f"Each structure needs a type, a sill and ranges; got {entry!r}.")
        for key in entry:
            choice("A key of a structure", key, ("type", "sill", "ranges", "angles"))
        kind = STRUCTURES[choice("The type of a structure", entry["type"], STRUCTURES)]
        structures.append(kind(sill=entry["sill"], ranges=entry["ranges"], angles=entry.get("angles", (0, 0, 0))))
    return Variogram(nugget=mapping.get("nugget", 0.0), structures=structures)


_TERM = re.compile(r"\s*([-+\d.]+(?:e[-+]?\d+)?)\s*\*?\s*([a-z]+)\s*(?:\(([^;()]+)(?:;([^;()]+))?\))?\s*")


def parse(text: str) -> Variogram:
    """The inverse of `str`. Angles may be left out, and one range stands for three."""
    nugget, structures = 0.0, []
    for term in re.split(r"(?<![\d.]e)\+(?![^(]*\))", text.lower()):
        unreadable = InputError(
            f"Cannot read {term.strip()!r} in the variogram. Write it like "
            "'0.2 nugget + 0.8 spherical(100, 50, 20; 45, -10, 0)': sill, type, three ranges, three angles."
        )
        match = _TERM.fullmatch(term)
        if not match or (match[2] == "nugget") != (match[3] is None):
            raise unreadable
        try:
            sill = float(match[1])
            ranges, angles = ([float(word) for word in (part or "0,0,0").split(",")] for part in match.group(3, 4))
        except ValueError:
            raise unreadable from None
        if match[2] == "nugget":
            nugget += NOT_NEGATIVE.one("nugget", sill)
        else:
            structures.append(
                {"type": match[2], "sill": sill, "ranges": ranges[0] if len(ranges) == 1 else ranges, "angles": angles}
            )
    return from_mapping({"nugget": nugget, "structures": structures})
