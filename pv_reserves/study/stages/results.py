"""What a study, or one of its domains, has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.parts import Part
from pv_reserves.study.file.schema import Study
from pv_reserves.study.stages.estimate import main_method
from pv_reserves.study.stages.metals import Arrays
from pv_reserves.study.stages.statement import TOTAL, DomainLedger, Statement
from pv_reserves.views.report import Check


@dataclass(frozen=True)
class Results:
    """Everything that is written to one folder."""

    study: Study  # The study with every default filled in.
    grade: str  # The array of the samples that was estimated.
    drillholes: Any | None
    samples: Any
    blocks: Any
    arrays: Mapping[str, Arrays]  # For each method, the arrays of its estimates or distributions.
    maps: Mapping[str, Arrays]  # For each method, the arrays that have one grade per block.
    table: pd.DataFrame  # Grade and tonnage at the study's cutoffs.
    curves: pd.DataFrame  # Grade and tonnage at enough cutoffs to draw.
    notes: tuple[str, ...]
    checks: tuple[Check, ...]
    density: float | str  # A number, or the array of the blocks that has their densities.
    solid: Any | None = None  # The solid of the domain, if it was modelled from the drillholes.
    topography: Any | None = None  # The surface through the collars, if the study used it.
    domains: Mapping[str, "Results"] = field(default_factory=dict)  # The parts, if these results are a total.

    def as_part(self, method: str) -> Part:
        """Return the ground of one domain, with a method's grades and the density."""
        arrays = self.arrays[method]
        return Part.of(Blocks(self.blocks), arrays.selected, self.density, list(arrays.beside.values()))

    @cached_property
    def resources(self) -> Statement:
        method = main_method(self.study)
        domains = self.domains or {TOTAL: self}
        parts = {name: domain.as_part(method) for name, domain in domains.items()}
        section = self.study.reserves
        assert section.main_cutoff is not None
        return Statement(
            {n: DomainLedger(p, sorted({*section.cutoffs, section.main_cutoff})) for n, p in parts.items()}, method
        )

    @cached_property
    def statement(self) -> pd.DataFrame:
        """The main method's tonnes, grade and metal by domain, class and cutoff, with the rows 'total' of both."""
        return self.resources.whole()

    @cached_property
    def breakdowns(self) -> dict[str, pd.DataFrame]:
        """The statement by 'bench', and within the 'pit' if the study has one."""
        tables = {"bench": self.resources.by_bench()}
        if self.resources.has_pit:
            tables["pit"] = self.resources.in_pit()
        return tables
