"""Where a filter gets its variogram: from a parameter, from a fit, or from the table that travels down a pipeline."""

from collections.abc import Sequence

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import IN_GRADE, ArrayName, Number, Switch
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.histograms.normal_scores import normal_scores
from pv_reserves.geostats.spatial.geometry import turned
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.geostats.variography import fitting
from pv_reserves.geostats.variography.covariance import covariances
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.geostats.variography.posterior import Plausible
from pv_reserves.geostats.variography.variogram import Variogram, kind_of, pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

DEFAULT_STRUCTURES = ("spherical", "spherical")
BAND_MODELS = 200
_RANGES = ("range_major", "range_minor", "range_vertical")
_ANGLES = ("azimuth", "dip", "rake")


class Variable(Group):
    """What a variogram is measured on: a grade, or its indicator."""

    grade = ArrayName("The grade, or its normal scores.")
    threshold = Number("Use the indicator of grade <= threshold in place of the grade.", None, unit=IN_GRADE)
    weighted = Switch("Weigh each pair by its samples' declustering weights, if they have any.", True)


def values_of(variable: Variable, samples: Samples) -> Assays:
    assays = samples.assays(variable.grade, weighted=variable.weighted)
    if variable.threshold is None:
        return assays
    return assays._replace(values=(assays.values <= variable.threshold).astype(float))


def as_table(variogram: Variogram) -> Table:
    rows = [("nugget", variogram.nugget, *[np.nan] * 6)]
    rows += [(kind_of(s), s.sill, *s.ranges, *s.angles) for s in variogram.structures]
    columns = zip(*rows, strict=True)
    return Table.of(dict(zip(("type", "sill", *_RANGES, *_ANGLES), columns, strict=True)))


def from_table(table: Table) -> Variogram:
    kinds = table["type"]
    sills = table.numbers("sill")
    ranges = np.column_stack([table.numbers(name) for name in _RANGES])
    angles = np.column_stack([table.numbers(name) for name in _ANGLES])
    rows = np.flatnonzero(kinds != "nugget")
    structures = [{"type": kinds[i], "sill": sills[i], "ranges": ranges[i], "angles": angles[i]} for i in rows]
    return from_mapping({"nugget": sills[kinds == "nugget"].sum(), "structures": structures})


def _as_scores(assays: Assays, direction: Array) -> tuple[Array, Array]:
    """The local coordinates of the samples, and their normal scores with a variance of one."""
    # Rounded, so that a fit sees the very same numbers wherever the deposit lies.
    points = np.round((assays.points - assays.points[0]) @ direction, 5)
    scores = normal_scores(assays.values, assays.weights, points, despike=False)
    return points, scores / np.sqrt(weighted_moments(scores, assays.weights)[1])


def plausible_band(model: Variogram, assays: Assays, lags: Array) -> Array:
    """The P10 and P90 at each of the `lags` among the plausible models around this one, as (2, lag)."""
    plausible = Plausible(pack(model.rescaled()), *_as_scores(assays, np.eye(3)))
    drawn = plausible.drawn(BAND_MODELS, np.random.default_rng(0))
    return model.sill * np.percentile([1 - covariances(other, lags) for other in drawn], [10, 90], axis=0)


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
    points, scores = _as_scores(assays, direction)
    reach = reach or fitting.default_reach(assays.points)
    spacing = rounded(sparse_spacing(assays.points), 2)
    return fitting.Fitter(
        points,
        assays.weights,
        scores,
        isotropic=isotropic,
        kinds=kinds,
        reach=reach,
        spacing=spacing,
        direction=direction,
    )


def chosen_variogram(
    given: Variogram | str | None, fitted: Table | None, assays: Assays | None, log: Log, *, sill: float | None = None
) -> Variogram:
    """The model that is `given` as a parameter, or connected as `fitted`. 'fit' is fitted to the `assays`."""
    if (fitted is None) == (given is None):
        raise InputError(
            f"{log.filter_name} needs exactly one variogram: either the variogram parameter, which may be "
            "'fit', or the output of FitVariogram on its 'fitted' input."
        )
    if fitted is not None:
        model = from_table(fitted)
    elif isinstance(given, Variogram):
        model = given
    elif assays is None:
        raise InputError(f"{log.filter_name} has no samples to fit a variogram to. Give it a model.")
    else:
        with stage(0, 0):
            model = fitter_for(assays).fit(assays.values, sill)
    log.record(variogram=model)
    return model
