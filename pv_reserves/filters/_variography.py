"""Filters that measure and fit variograms, and the table in which a model travels down a pipeline."""

from collections.abc import Sequence
from typing import SupportsIndex

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE, Limits, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import FIT, ArrayName, Choice, Model, Number, Numbers, Switch, Texts
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.histograms.normal_scores import normal_scores
from pv_reserves.geostats.spatial.geometry import axes, is_flat, turned
from pv_reserves.geostats.spatial.spacing import closest_spacing, rounded
from pv_reserves.geostats.variography import experimental, fitting
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram, from_mapping, kind_of
from pv_reserves.runtime.parallel import stage

DEFAULT_STRUCTURES = ("spherical", "spherical")
FITTED = Port("fitted", Table, "The output of FitVariogram, in place of the variogram parameter.", optional=True)
_RANGES, _ANGLES = ("range_major", "range_minor", "range_vertical"), ("azimuth", "dip", "rake")


def as_table(variogram: Variogram) -> Table:
    rows = [("nugget", variogram.nugget, *[np.nan] * 6)]
    rows += [(kind_of(s), s.sill, *s.ranges, *s.angles) for s in variogram.structures]
    return Table.of(dict(zip(("type", "sill", *_RANGES, *_ANGLES), zip(*rows, strict=True), strict=True)))


def from_table(table: Table) -> Variogram:
    kinds, sills = table["type"], table.numbers("sill")
    ranges, angles = (np.column_stack([table.numbers(name) for name in names]) for names in (_RANGES, _ANGLES))
    rows = np.flatnonzero(kinds != "nugget")
    structures = [{"type": kinds[i], "sill": sills[i], "ranges": ranges[i], "angles": angles[i]} for i in rows]
    return from_mapping({"nugget": sills[kinds == "nugget"].sum(), "structures": structures})


def fitter_for(
    assays: Assays,
    kinds: Sequence[str] = DEFAULT_STRUCTURES,
    reach: float | None = None,
    azimuth: float = 0.0,
    isotropic: bool = False,
) -> fitting.Fitter:
    if np.ptp(assays.values) == 0:
        raise InputError(
            f"There is no variogram to fit: all {len(assays.rows):,} samples have one grade. Check the data."
        )
    direction = turned(azimuth)
    # Rounded, so that the fit sees the very same numbers wherever the deposit lies.
    points = np.round((assays.points - assays.points[0]) @ direction, 5)
    scores = normal_scores(assays.values, assays.weights, points, despike=False)
    scores /= np.sqrt(weighted_moments(scores, assays.weights)[1])
    reach = reach or fitting.default_reach(assays.points)
    return fitting.Fitter(
        points, assays.weights, scores, isotropic=isotropic, kinds=kinds, reach=reach, direction=direction
    )


class ReportsOnKriging(Filter):
    def _note_weights(self, samples: Samples) -> None:
        """For a method whose result follows the histogram of the samples."""
        self._record(weights=samples.weight_name(self.grade))
        if samples.weight_name(self.grade) is None:
            self._warn(
                f"The samples have no {self.grade}_weight, so the result follows their histogram without declustering."
            )

    def _report_stabilized(self, count: SupportsIndex) -> None:
        self._record(stabilized=count)
        if count:
            self._warn(
                f"{count:,} kriging systems were ill-conditioned, and got a nugget of 0.01% of the sill. "
                "Nearly coincident "
                "samples, or a Gaussian structure without a nugget, cause this: give the model a small nugget."
            )


class UsesVariogram(ReportsOnKriging):
    group = "Variogram"
    variogram = Model("A model, its text, the path of its file, or 'fit' for the default fit to the samples.", None)

    def _model(self, fitted: Table | None, assays: Assays | None = None, *, sill: float | None = None) -> Variogram:
        """The model that the user chose. If that is 'fit', it is fitted to the `assays`."""
        if (fitted is None) == (self.variogram is None):
            raise InputError(
                f"{type(self).__name__} needs exactly one variogram: either the variogram parameter, which may be "
                "'fit', or the output of FitVariogram on its 'fitted' input."
            )
        model: Variogram = self.variogram if fitted is None else from_table(fitted)
        if self.variogram == FIT:
            if assays is None:
                raise InputError(f"{type(self).__name__} has no samples to fit a variogram to. Give it a model.")
            with stage(0, 0):
                model = fitter_for(assays).fit(assays.values, sill)
        self._record(variogram=model)
        return model


class Variography(Filter):
    produces = Table
    grade = ArrayName("The grade, or its normal scores.")
    threshold = Number("Use the indicator of grade <= threshold in place of the grade.", None)
    weighted = Switch("Weigh each pair by its samples' declustering weights, if they have any.", True)

    def _assays(self, samples: Samples) -> Assays:
        assays = samples.assays(self.grade, weighted=self.weighted)
        return assays if self.threshold is None else assays._replace(values=(assays.values <= self.threshold) * 1.0)


class ExperimentalVariogram(Variography, UsesVariogram):
    """Tabulate the semivariogram by direction and lag, or down the holes.

    Lag k holds the pairs whose distance is within the tolerance of k lags. The table has `direction`, `azimuth`, `dip`,
    `lag`, `pairs`, `distance` and `gamma`. Given a variogram, it has its values as `model`, and the directions default
    to its axes.
    """

    inputs = (SAMPLES, FITTED)
    lag = Number("The distance between lags. By default they span the distance that a fit would use.", None, POSITIVE)
    lags = Number("The number of lags after lag 0.", 15, Limits(1, 1000, whole=True))
    lag_tolerance = Number("How far a pair may be from its lag. By default, half the lag.", None, POSITIVE)
    azimuths = Numbers("The azimuth of each direction. Without directions, all pairs count.", None)
    dips = Numbers("The dip of each direction, negative downwards.", (0.0,), Limits(-90, 90))
    azimuth_tolerance = Numbers(
        "In degrees, for all directions or for each. A vertical one takes 90.", (22.5,), POSITIVE
    )
    dip_tolerance = Numbers("In degrees. It is also the half-angle of the cone.", (22.5,), POSITIVE)
    horizontal_band = Numbers("How far a pair may stray sideways from the direction.", None, POSITIVE)
    vertical_band = Numbers("How far a pair may stray above or below the direction.", None, POSITIVE)
    rule = Choice(
        "GSLIB's two angles and bands, a plain cone, or pairs within one hole.", ("gslib", "cone", "downhole"), "gslib"
    )

    def execute(self, samples: Samples, fitted: Table | None) -> Table:
        assays = self._assays(samples)
        model = self._model(fitted, assays) if fitted is not None or self.variogram is not None else None
        downhole = self.rule == "downhole"
        if (lag := self.lag) is None:
            spacing = closest_spacing(assays.points) if downhole else fitting.default_reach(assays.points) / self.lags
            lag = rounded(spacing, 2) or 1.0
        classes = (lag, self.lags, self.lag_tolerance or lag / 2)
        self._record(lag=lag)
        if downhole:
            found, angles = self._downhole(samples, assays, classes), np.full((1, 2), np.nan)
        else:
            directions = self._directions(model, is_flat(assays.points))
            cloud = experimental.cloud_of(assays.points, assays.values, assays.weights)
            found = experimental.directional(cloud, directions, *classes, cone=self.rule == "cone")
            angles = np.array([d[:2] if min(d[2:4]) < 90 else (np.nan, np.nan) for d in directions], float)
        direction, step = np.indices(found.pairs.shape).reshape(2, -1)
        columns = {"direction": direction, "azimuth": angles[direction, 0], "dip": angles[direction, 1], "lag": step}
        columns |= {name: values.ravel() for name, values in found._asdict().items()}
        if model is not None and not np.isnan(angles).any():
            units = np.array([axes((azimuth, dip, 0))[0] for azimuth, dip in angles])
            columns["model"] = model.gamma(units[direction] * np.nan_to_num(columns["distance"])[:, None])
            columns["model"][columns["pairs"] == 0] = np.nan
        return Table.of(columns)

    def _downhole(
        self, samples: Samples, assays: Assays, classes: tuple[float, int, float]
    ) -> experimental.Experimental:
        if assays.holes is None:
            raise InputError("A downhole variogram needs the array 'hole'. Read the samples with their hole names.")
        places = assays.points
        if "from" in samples and "to" in samples:
            places = (samples.numbers("from") + samples.numbers("to"))[assays.rows, None] / 2
        return experimental.downhole(assays.holes, places, assays.values, assays.weights, *classes)

    def _directions(self, model: Variogram | None, flat: bool) -> list[experimental.Direction]:
        azimuths, dips = self.azimuths, self.dips
        if azimuths is None and model is not None and model.structures:
            east, north, up = axes(model.structures[-1].angles)[: 2 if flat else 3].T
            azimuths, dips = np.round(np.degrees([np.arctan2(east, north), np.arcsin(np.clip(up, -1, 1))]), 6)
            azimuths, dips = np.where(dips > 0, azimuths + 180, azimuths) % 360, -np.abs(dips) + 0.0
        elif azimuths is None and dips == (0.0,):
            return [experimental.Direction(0, 0, 90, 90)]
        bands = (band or (np.inf,) for band in (self.horizontal_band, self.vertical_band))
        try:
            table = np.column_stack(
                np.broadcast_arrays(
                    0.0 if azimuths is None else azimuths, dips, self.azimuth_tolerance, self.dip_tolerance, *bands
                )
            )
        except ValueError:
            raise InputError(
                "azimuths, dips, tolerances and bands each need one value, or one per direction."
            ) from None
        table[np.abs(table[:, 1]) == 90, 2] = 90  # Straight down has no azimuth.
        return [experimental.Direction(*row) for row in table]


class FitVariogram(Variography):
    """Fit a nested model to the pairs in all directions, and so find its anisotropy.

    The anisotropy is that of the normal scores, which outliers cannot steer, and the structures share its orientation.
    The table has a row for the nugget and for each structure, and connects to the `fitted` input of other filters.
    Review a fit before you sign for it.
    """

    inputs = (SAMPLES,)
    structures = Texts("The type of each structure: spherical, exponential or gaussian.", DEFAULT_STRUCTURES)
    nugget = Number("A nugget to keep, in place of a fitted one.", None, NOT_NEGATIVE)
    sill = Number("The total sill. By default the declustered variance, or 1 for normal scores.", None, POSITIVE)
    max_distance = Number("The longest lag to fit. By default about five drill spacings.", None, POSITIVE)
    isotropic = Switch("Fit one range for all directions.", False)
    from_scores = Switch("Derive the grade's model from that of its normal scores, and not from its own pairs.", True)
    azimuth = Number("The azimuth of the drill grid or block model, along which the pairs are first binned.", 0.0)

    def execute(self, samples: Samples) -> Table:
        assays = self._assays(samples)
        if not 1 <= len(self.structures) <= 4:
            raise InputError("structures must name one to four types, such as ('spherical', 'exponential').")
        kinds = [choice("Each of structures", kind, STRUCTURES) for kind in self.structures]
        grades = samples.assays(self.grade, weighted=self.weighted)
        fitter = fitter_for(grades, kinds, self.max_distance, self.azimuth, self.isotropic)
        scores = samples.about(self.grade).get("scores") and self.threshold is None
        model = fitter.fit(
            assays.values,
            self.sill or (1.0 if scores else None),
            self.nugget,
            from_scores=self.from_scores and self.threshold is None,
        )
        self._record(variogram=model, max_distance=fitter.reach)
        return as_table(model)
