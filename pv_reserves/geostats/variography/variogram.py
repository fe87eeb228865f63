"""Variogram models, as users write them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pv_reserves.checks import ANY, NOT_NEGATIVE, POSITIVE, Limits, as_tuple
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
    """One nested structure of a variogram. `Spherical`, `Exponential` and `Gaussian` describe its parameters."""

    sill: float
    ranges: Triple
    angles: Triple
    _code: ClassVar[int]

    def __init__(self, *, sill: float, ranges: float | Sequence[float], angles: Sequence[float] = (0, 0, 0)) -> None:
        object.__setattr__(self, "sill", NOT_NEGATIVE.one("sill", sill))
        object.__setattr__(self, "ranges", POSITIVE.three("ranges", ranges))
        object.__setattr__(self, "angles", ANY.three("angles", as_tuple(angles)))


class Spherical(Structure):
    """A spherical structure of a variogram, which rises steadily and reaches its sill exactly at its range.

    With q the lag divided by the range in its direction, the semivariogram is ``sill * (1.5 q - 0.5 q^3)`` for q below
    1, and the sill beyond that. This is the usual structure for grades.

    Parameters
    ----------
    sill : float
        This structure's own contribution to the total sill, in the squared unit of the variable.
    ranges : float or sequence of 3 floats
        The ranges along the major, minor and vertical axes, in the unit of the coordinates. One number makes the
        structure isotropic.
    angles : sequence of 3 floats, default: (0, 0, 0)
        GSLIB's angles, in degrees: the azimuth of the major axis clockwise from north, its dip (negative downwards),
        and the rotation about it.

    See Also
    --------
    Variogram : The model that holds one or more structures.

    Examples
    --------
    With an azimuth of 90 degrees, the range of 100 runs from west to east.

    >>> import pv_reserves as pvr
    >>> structure = pvr.Spherical(sill=1, ranges=(100, 50, 20), angles=(90, 0, 0))
    >>> pvr.Variogram(structures=[structure]).gamma([[50, 0, 0], [100, 0, 0]]).round(4).tolist()
    [0.6875, 1.0]
    """

    _code = SPHERICAL


class Exponential(Structure):
    """An exponential structure of a variogram, which rises steeply at first and approaches its sill gradually.

    With q the lag divided by the range in its direction, the semivariogram is ``sill * (1 - exp(-3 q))``. The range is
    therefore the practical range, at which the structure reaches 95% of its sill.

    Parameters
    ----------
    sill : float
        This structure's own contribution to the total sill, in the squared unit of the variable.
    ranges : float or sequence of 3 floats
        The practical ranges along the major, minor and vertical axes, in the unit of the coordinates. One number
        makes the structure isotropic. If your model is written with exp(-h / a), give 3 a.
    angles : sequence of 3 floats, default: (0, 0, 0)
        GSLIB's angles, in degrees: the azimuth of the major axis clockwise from north, its dip (negative downwards),
        and the rotation about it.

    See Also
    --------
    Variogram : The model that holds one or more structures.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = pvr.Variogram(structures=[pvr.Exponential(sill=1, ranges=60)])
    >>> model.gamma([[20, 0, 0], [60, 0, 0]]).round(2).tolist()
    [0.63, 0.95]
    """

    _code = EXPONENTIAL


class Gaussian(Structure):
    """A Gaussian structure of a variogram, which rises slowly at first and so describes a very smooth variable.

    With q the lag divided by the range in its direction, the semivariogram is ``sill * (1 - exp(-3 q^2))``. The range
    is therefore the practical range, at which the structure reaches 95% of its sill. Use this structure with a nugget,
    because without one close samples make kriging unstable.

    Parameters
    ----------
    sill : float
        This structure's own contribution to the total sill, in the squared unit of the variable.
    ranges : float or sequence of 3 floats
        The practical ranges along the major, minor and vertical axes, in the unit of the coordinates. One number
        makes the structure isotropic.
    angles : sequence of 3 floats, default: (0, 0, 0)
        GSLIB's angles, in degrees: the azimuth of the major axis clockwise from north, its dip (negative downwards),
        and the rotation about it.

    See Also
    --------
    Variogram : The model that holds one or more structures.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = pvr.Variogram(nugget=0.01, structures=[pvr.Gaussian(sill=0.99, ranges=60)])
    >>> model.gamma([[6, 0, 0], [60, 0, 0]]).round(2).tolist()
    [0.04, 0.95]
    """

    _code = GAUSSIAN


STRUCTURES: dict[str, type[Structure]] = {"spherical": Spherical, "exponential": Exponential, "gaussian": Gaussian}


@dataclass(frozen=True, init=False)
class Variogram:
    """A variogram model: a nugget plus nested structures, each with its own anisotropy.

    Every method of estimation and simulation takes this model. A filter also accepts the text that printing the model
    gives. A model cannot be changed once it is made, and its parameters can be read as attributes.

    Parameters
    ----------
    nugget : float, default: 0.0
        The nugget effect, in the squared unit of the variable. It is a variance, and not a share of the sill.
    structures : sequence of Spherical, Exponential or Gaussian, optional
        The nested structures. Without any, the model is a pure nugget effect.

    Raises
    ------
    InputError
        If the nugget is negative, or the total sill is zero.

    See Also
    --------
    read_variogram, write_variogram : Load and save a model.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> structure = pvr.Spherical(sill=0.8, ranges=(100, 50, 20), angles=(90, 0, 0))
    >>> model = pvr.Variogram(nugget=0.2, structures=[structure])
    >>> print(model)
    0.2 nugget + 0.8 spherical(100, 50, 20; 90, 0, 0)
    >>> model.structures[0].ranges
    (100.0, 50.0, 20.0)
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
        """The total sill, which is the nugget plus the sills of all structures.

        Returns
        -------
        float
            The variance of points under this model, in the squared unit of the variable.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> pvr.Variogram(nugget=0.5, structures=[pvr.Spherical(sill=1.5, ranges=60)]).sill
        2.0
        """
        return self.nugget + sum(structure.sill for structure in self.structures)

    def covariance(self, lags: ArrayLike) -> Array:
        """Evaluate the covariance, which is the total sill less the semivariogram.

        The nugget adds to the covariance only at a lag of zero.

        Parameters
        ----------
        lags : array_like of shape (..., 3)
            Lag vectors (dx, dy, dz) towards east, north and up, in the unit of the ranges.

        Returns
        -------
        numpy.ndarray
            The covariance at each lag. It has the shape of `lags` without the last axis.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> model = pvr.Variogram(nugget=0.2, structures=[pvr.Spherical(sill=0.8, ranges=100)])
        >>> model.covariance([[0, 0, 0], [50, 0, 0], [100, 0, 0]]).round(2).tolist()
        [1.0, 0.25, 0.0]
        """
        lags = np.asarray(lags, float)
        if lags.shape[-1:] != (3,):
            raise InputError(f"lags must be vectors (dx, dy, dz); got an array of shape {lags.shape}.")
        return covariances(pack(self), lags.reshape(-1, 3)).reshape(lags.shape[:-1])

    def gamma(self, lags: ArrayLike) -> Array:
        """Evaluate the semivariogram, which is half the expected squared difference between two points.

        It is zero at a lag of zero, and jumps to the nugget at any other lag.

        Parameters
        ----------
        lags : array_like of shape (..., 3)
            Lag vectors (dx, dy, dz) towards east, north and up, in the unit of the ranges.

        Returns
        -------
        numpy.ndarray
            The semivariogram at each lag. It has the shape of `lags` without the last axis.

        Examples
        --------
        The major axis points north, so a lag of 50 reaches the sill eastwards but not northwards.

        >>> import pv_reserves as pvr
        >>> model = pvr.Variogram(nugget=0.2, structures=[pvr.Spherical(sill=0.8, ranges=(100, 50, 20))])
        >>> model.gamma([[50, 0, 0], [0, 50, 0]]).round(2).tolist()
        [1.0, 0.75]
        """
        return self.sill - self.covariance(lags)

    def average(self, size: float | Sequence[float], *, discretization: int | Sequence[int] = 10) -> float:
        """Average the semivariogram over all pairs of points in a block.

        This is gamma-bar, the variance of points within the block. The total sill less this average is the variance of
        the blocks themselves. The dispersion variance of small blocks within a large one is ``average(large) -
        average(small)``.

        Parameters
        ----------
        size : float or sequence of 3 floats
            The sides of the block along x, y and z, in the unit of the ranges. One number gives a cube.
        discretization : int or sequence of 3 ints, default: 10
            The number of points along each side, from 1 to 50. A block of a single point has an average of zero.

        Returns
        -------
        float
            The average, in the squared unit of the variable. It includes the whole nugget, unless the block is a
            single point.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> model = pvr.Variogram(nugget=0.1, structures=[pvr.Spherical(sill=0.9, ranges=60)])
        >>> round(model.average(10), 2)
        0.25
        """
        points = Limits(1, 50, whole=True).three("discretization", discretization)
        offsets = Grid(np.zeros(3), np.array(NOT_NEGATIVE.three("size", size)), (1, 1, 1)).discretize(points)
        return self.sill - support_variance(pack(self), offsets)

    def rescaled(self, sill: float = 1.0) -> "Variogram":
        """Scale the nugget and the sill of every structure by one factor, to reach another total sill.

        Parameters
        ----------
        sill : float, default: 1.0
            The new total sill, which must be above zero. The default standardizes the model.

        Returns
        -------
        Variogram
            A new model with the same ranges and angles.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> model = pvr.Variogram(nugget=0.5, structures=[pvr.Spherical(sill=1.5, ranges=60)])
        >>> print(model.rescaled())
        0.25 nugget + 0.75 spherical(60, 60, 60; 0, 0, 0)
        """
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
