"""The filter that measures variograms."""

import numpy as np

from pv_reserves.checks import POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import IN_DEGREES, IN_LENGTH, Choice, Number, Numbers
from pv_reserves.filters._core.ports import FITTED, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.variograms import Variable, chosen_variogram, plausible_band, values_of
from pv_reserves.geostats.spatial.geometry import COINCIDENT, axes, is_flat
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded
from pv_reserves.geostats.variography import experimental, fitting
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array

NO_DIRECTION = (np.nan, np.nan)


class ExperimentalVariogram(Filter):
    """Tabulate the semivariogram by direction and lag, or down the holes.

    Lag k holds the pairs whose distance is within the tolerance of k lags. Given a variogram, the directions default to
    its axes.

    Returns
    -------
    pandas.DataFrame
        A row for each `direction` (with its `azimuth` and `dip`) and `lag`: the number of `pairs`, their mean
        `distance`, and `gamma`. Given a variogram, its value is the column `model`. Four in five of the models that
        the samples leave plausible around it are between `model_low` and `model_high`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.samples().reserves.experimental_variogram("CU", rule="downhole", lag=5, lags=3)
    >>> table.loc[1:, ["distance", "pairs", "gamma"]].round(3)
       distance  pairs  gamma
    1       5.0    125  0.041
    2      10.0    100  0.059
    3      15.0     75  0.097
    """

    called_as = Call("experimental_variogram", "grade")
    inputs = (SAMPLES, FITTED, FOLLOW)
    produces = Table
    _variable = Variable()
    lag = Number(
        "The distance between lags. By default they span the distance that a fit would use.",
        None,
        POSITIVE,
        unit=IN_LENGTH,
    )
    lags = Number("The number of lags after lag 0.", 15, Limits(1, 1000, whole=True))
    lag_tolerance = Number(
        "How far a pair may be from its lag. By default, half the lag.", None, POSITIVE, unit=IN_LENGTH
    )
    azimuths = Numbers("The azimuth of each direction. Without directions, all pairs count.", None, unit=IN_DEGREES)
    dips = Numbers("The dip of each direction, negative downwards.", (0.0,), Limits(-90, 90), unit=IN_DEGREES)
    azimuth_tolerance = Numbers(
        "One for all directions, or one for each. A vertical direction takes 90.", (22.5,), POSITIVE, unit=IN_DEGREES
    )
    dip_tolerance = Numbers(
        "One for all directions, or one for each. It is also the half-angle of the cone.",
        (22.5,),
        POSITIVE,
        unit=IN_DEGREES,
    )
    horizontal_band = Numbers("How far a pair may stray sideways from the direction.", None, POSITIVE, unit=IN_LENGTH)
    vertical_band = Numbers("How far a pair may stray above or below the direction.", None, POSITIVE, unit=IN_LENGTH)
    rule = Choice(
        "GSLIB's two angles and bands, a plain cone, or pairs within one hole.", ("gslib", "cone", "downhole"), "gslib"
    )
    variogram = common.VARIOGRAM.but(
        help="A model to show beside the pairs: a Variogram, its text, the path of its file, or 'fit'.", needed=False
    )

    def execute(self, samples: Samples, fitted: Table | None, follow: Wireframe | None) -> Table:
        samples, _ = unfolded(samples, follow)
        assays = values_of(self._variable, samples)
        model = None
        if fitted is not None or self.variogram is not None:
            model = chosen_variogram(self.variogram, fitted, assays, self._log)
        lag = self.lag or self._default_lag(assays)
        classes = (lag, self.lags, self.lag_tolerance or lag / 2)
        self._log.record(lag=lag)

        if self.rule == "downhole":
            found = _downhole(samples, assays, classes)
            angles = np.array([NO_DIRECTION])
        else:
            directions = self._directions(model, is_flat(assays.points))
            cloud = experimental.cloud_of(assays.points, assays.values, assays.weights)
            found = experimental.directional(cloud, directions, *classes, cone=self.rule == "cone")
            angles = np.array([_angles_of(direction) for direction in directions], float)

        direction, step = np.indices(found.pairs.shape).reshape(2, -1)
        columns = {"direction": direction, "azimuth": angles[direction, 0], "dip": angles[direction, 1], "lag": step}
        columns |= {name: values.ravel() for name, values in found._asdict().items()}
        if model is not None and not np.isnan(angles).any():
            unit_vectors = np.array([axes((azimuth, dip, 0))[0] for azimuth, dip in angles])
            lags = unit_vectors[direction] * np.nan_to_num(columns["distance"])[:, None]
            curves = {"model": model.gamma(lags)}
            if model.structures and self.threshold is None and np.ptp(assays.values) > 0:
                band = plausible_band(model, assays, np.vstack([lags, [10 * COINCIDENT, 0, 0]]))
                curves["model_low"], curves["model_high"] = band[:, :-1]
                self._log.record(nugget_band=band[:, -1])
            columns |= {name: np.where(columns["pairs"] > 0, curve, np.nan) for name, curve in curves.items()}
        return Table.of(columns)

    def _default_lag(self, assays: Assays) -> float:
        if self.rule == "downhole":
            lag = closest_spacing(assays.points)
        else:
            lag = fitting.default_reach(assays.points) / self.lags
        return rounded(lag, 2) or 1.0

    def _directions(self, model: Variogram | None, flat: bool) -> list[experimental.Direction]:
        if self.azimuths is not None:
            azimuths, dips = self.azimuths, self.dips
        elif model is not None and model.structures:
            azimuths, dips = _axes_of(model, flat)
        elif self.dips == (0.0,):
            return [experimental.Direction(0, 0, 90, 90)]
        else:
            azimuths, dips = 0.0, self.dips
        bands = (self.horizontal_band or np.inf, self.vertical_band or np.inf)
        try:
            columns = np.broadcast_arrays(azimuths, dips, self.azimuth_tolerance, self.dip_tolerance, *bands)
        except ValueError:
            raise InputError(
                "azimuths, dips, tolerances and bands each need one value, or one per direction."
            ) from None
        table = np.column_stack(columns)
        table[np.abs(table[:, 1]) == 90, 2] = 90  # Straight down has no azimuth.
        return [experimental.Direction(*row) for row in table]


def _axes_of(model: Variogram, flat: bool) -> tuple[Array, Array]:
    """The azimuths and dips of the axes of a model's last structure, each pointing down or level."""
    east, north, up = axes(model.structures[-1].angles)[: 2 if flat else 3].T
    azimuths = np.round(np.degrees(np.arctan2(east, north)), 6)
    dips = np.round(np.degrees(np.arcsin(np.clip(up, -1, 1))), 6)
    # Adding zero turns -0.0 into 0.0.
    return np.where(dips > 0, azimuths + 180, azimuths) % 360, -np.abs(dips) + 0.0


def _angles_of(direction: experimental.Direction) -> tuple[float, float]:
    """A direction whose tolerances take in every pair has no angles."""
    azimuth, dip, azimuth_tolerance, dip_tolerance = direction[:4]
    return (azimuth, dip) if min(azimuth_tolerance, dip_tolerance) < 90 else NO_DIRECTION


def _downhole(samples: Samples, assays: Assays, classes: tuple[float, int, float]) -> experimental.Experimental:
    if assays.holes is None:
        raise InputError("A downhole variogram needs the array 'hole'. Read the samples with their hole names.")
    positions = assays.points
    if "from" in samples and "to" in samples:
        positions = (samples.numbers("from") + samples.numbers("to"))[assays.rows, None] / 2
    return experimental.downhole(assays.holes, positions, assays.values, assays.weights, *classes)
