"""What a study, or one of its domains, has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pv_reserves.accessor.types import BlockModel, PolyData
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.parts import Part
from pv_reserves.filters.reserves.classify_by_spacing import Precision
from pv_reserves.filters.simulation.cosimulate import Cosimulated
from pv_reserves.filters.simulation.simulate import Simulated
from pv_reserves.model.accounting import Ledger, Split, account
from pv_reserves.study.data import Drilling
from pv_reserves.study.file.schema import Study
from pv_reserves.study.methods import Inputs
from pv_reserves.study.stages.boundaries import Boundary
from pv_reserves.study.stages.metals import Arrays
from pv_reserves.study.stages.statement import TOTAL, DomainLedger, Statement


@dataclass(frozen=True, kw_only=True)
class Results:
    """Everything that is written to one folder."""

    study: Study  # The study with every default filled in.
    drilling: Drilling
    samples: PolyData
    grade: str  # The array of the samples that was estimated.
    blocks: BlockModel
    density: float | str  # A number, or the array of the blocks that has their densities.
    arrays: Mapping[str, Arrays]  # For each method, the arrays of its estimates or distributions.
    maps: Mapping[str, Arrays]  # For each method, the arrays that have one grade per block.
    table: pd.DataFrame  # Grade and tonnage at the study's cutoffs.
    curves: pd.DataFrame  # Grade and tonnage at enough cutoffs to draw.
    notes: tuple[str, ...]
    topography: PolyData | None  # The surface through the collars, if the study used it.
    domains: Mapping[str, "DomainResults"] = field(default_factory=dict)  # The parts, if these results are a total.

    @property
    def parts(self) -> Mapping[str, "DomainResults"]:
        """The domains. The results of one domain are their own only part, which is called 'total'."""
        return self.domains

    @property
    def solid(self) -> PolyData | None:
        """The solid of the domain, if these are the results of one that was modelled from the drillholes."""
        return None

    @cached_property
    def resources(self) -> Statement:
        return Statement({name: part.ledger for name, part in self.parts.items()}, self.study.reserves.main_method)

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


@dataclass(frozen=True, kw_only=True)
class DomainResults(Results):
    """Those of ground that was estimated from its own samples."""

    inputs: Inputs
    boundary: Boundary | None
    unsampled_share: float  # The share of the drilling in the domain that has no grade.
    simulated: Simulated | Cosimulated | None
    precision: Precision

    @property
    def parts(self) -> Mapping[str, "DomainResults"]:
        return {TOTAL: self}

    @property
    def solid(self) -> PolyData | None:
        return self.boundary.solid if self.boundary is not None and self.boundary.is_modelled else None

    def inventory_of(self, method: str) -> Part:
        """The domain's ground, with a method's grades and the density."""
        if method == self.study.reserves.main_method:
            return self.inventory
        return self.arrays[method].in_blocks(Blocks(self.blocks), self.density)

    @cached_property
    def inventory(self) -> Part:
        """That of the statement."""
        return self.arrays[self.study.reserves.main_method].in_blocks(Blocks(self.blocks), self.density)

    @cached_property
    def ledger(self) -> DomainLedger:
        return DomainLedger(self.inventory, sorted({*self.study.reserves.cutoffs, self.study.cutoff}))

    @cached_property
    def by_extrapolation(self) -> Ledger:
        """The ore at the main cutoff, by whether it is `extrapolated` beyond the outermost samples."""
        share = np.nan_to_num(self.blocks["extrapolated"])
        return account(self.inventory, [self.study.cutoff], {"extrapolated": Split(share)})
