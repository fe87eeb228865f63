"""What a study, or one of its domains, has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pv_reserves.study.schema import Study
from pv_reserves.views.report import Check


@dataclass(frozen=True)
class Results:
    """Everything that is written to one folder."""

    study: Study  # The study with every default filled in.
    grade: str  # The array of the samples that was estimated.
    drillholes: Any | None
    samples: Any
    blocks: Any
    arrays: Mapping[str, str]  # For each method, the array of its estimate or distribution.
    maps: Mapping[str, str]  # For each method, the array that has one grade per block.
    table: pd.DataFrame  # Grade and tonnage at the study's cutoffs.
    curves: pd.DataFrame  # Grade and tonnage at enough cutoffs to draw.
    notes: tuple[str, ...]
    checks: tuple[Check, ...]
    density: float | str  # A number, or the array of the blocks that has their densities.
    solid: Any | None = None  # The solid of the domain, if it was modelled from the drillholes.
    topography: Any | None = None  # The surface through the collars, if the study used it.
    domains: Mapping[str, "Results"] = field(default_factory=dict)  # The parts, if these results are a total.
