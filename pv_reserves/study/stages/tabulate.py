"""Add what depends on the cutoffs and the pit to an estimated domain, and make its grade-tonnage tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pv_reserves.accessor.types import BlockModel
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.parts import cubic_metres
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.data import Data
from pv_reserves.study.file.schema import Study
from pv_reserves.study.methods import ESTIMATED, METHODS
from pv_reserves.study.stages.domains import Domain
from pv_reserves.study.stages.estimate import Estimated
from pv_reserves.study.stages.metals import Arrays
from pv_reserves.study.stages.pit import with_pit
from pv_reserves.study.stages.results import DomainResults


def tabulate(estimated: Estimated, domain: Domain, data: Data, notes: Sequence[str]) -> DomainResults:
    """`notes` are those that are being collected on the domain."""
    study, inputs, blocks = estimated.study, estimated.inputs, estimated.blocks
    for name, arrays in estimated.arrays.items():
        at_cutoff = METHODS[name].at_cutoff
        if at_cutoff is not None:
            blocks = at_cutoff(blocks, arrays.main, estimated.results[name], study.cutoff)
    if study.blocks.pit is not None:
        blocks = with_pit(blocks, data.wireframes[study.blocks.pit], domain)
    shown = estimated.maps[study.reserves.main_method].selected
    blocks.set_active_scalars(shown)

    cutoffs = curve_cutoffs(study, blocks[shown])
    curves = grade_tonnage(blocks, inputs.density, estimated.arrays, cutoffs)
    table = pd.concat(
        own.iloc[np.searchsorted(cutoffs, study.reserves.cutoffs)] for _, own in curves.groupby("method", sort=False)
    )
    curves = _with_global_curve(curves, estimated, cutoffs)
    return DomainResults(
        study=study,
        drilling=data.drilling,
        samples=inputs.samples,
        grade=inputs.grade,
        blocks=blocks,
        density=inputs.density,
        arrays=estimated.arrays,
        maps=estimated.maps,
        table=table.reset_index(drop=True),
        curves=curves,
        notes=tuple(notes),
        topography=domain.site.topography if study.blocks.topography == "collars" else None,
        inputs=inputs,
        boundary=domain.boundary,
        unsampled_share=estimated.unsampled_share,
        simulated=estimated.results.get("simulation"),
        precision=estimated.precision,
    )


def grade_tonnage(
    blocks: BlockModel, density: float | str, arrays: Mapping[str, Arrays], cutoffs: Sequence[float] | Array
) -> pd.DataFrame:
    """Make the grade-tonnage table of each method's array, and set the tables one below the other."""
    beyond = _tonnes_not_estimated(Blocks(blocks), density)
    tables = []
    for method, own in arrays.items():
        others = list(own.others.values()) or None
        table = blocks.reserves.grade_tonnage(
            own.selected, cutoffs=list(cutoffs), density=density, proportion=ESTIMATED, other_grades=others
        )
        table["unestimated_tonnes"] += beyond
        table.insert(0, "method", method)
        tables.append(table)
    # Only some methods have a risk band or other grades, so the widest table sets the order of the columns.
    columns = max((list(table) for table in tables), key=len)
    return pd.concat(tables, ignore_index=True)[columns]


def _tonnes_not_estimated(blocks: Blocks, density: float | str) -> float:
    """The ground of the domain that is out of reach, which includes a part of each block at the edge of the reach."""
    share = blocks.proportions("domain" if "domain" in blocks else None) - blocks.proportions(ESTIMATED)
    return float(share @ blocks.densities(density, share > 0)) * cubic_metres(blocks)


def curve_cutoffs(study: Study, grades: Array) -> Array:
    """Choose the cutoffs of a curve: even steps over all but the highest grades, and the study's own cutoffs."""
    cutoffs = study.reserves.cutoffs
    low = min(0, *cutoffs)
    if np.nanmedian(grades) < 0:
        low = min(low, np.nanmin(grades))
    high = max(np.nanquantile(grades, 0.98), low + 1.1 * (max(cutoffs) - low))
    return np.union1d(np.linspace(low, high, 41), cutoffs)


def _with_global_curve(curves: pd.DataFrame, estimated: Estimated, cutoffs: Array) -> pd.DataFrame:
    """Add for comparison the curve of the histogram, after a global change of support."""
    inputs = estimated.inputs
    if estimated.study.reserves.prices:
        return curves  # The histogram of one metal says nothing of the equivalent.
    if np.nanstd(np.asarray(inputs.samples[inputs.grade])) == 0:
        return curves  # Equal grades have no variance to reduce.
    global_curve = estimated.blocks.reserves.change_of_support(
        inputs.samples,
        inputs.grade,
        cutoffs=list(cutoffs),
        variogram=inputs.grade_variogram.model,
        density=inputs.density,
        proportion=ESTIMATED,
    )
    return pd.concat([curves, global_curve.assign(method="change_of_support")], ignore_index=True)
