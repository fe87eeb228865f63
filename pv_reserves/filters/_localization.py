"""The filter that turns a distribution per block into one grade per block."""

import numpy as np

from pv_reserves.checks import COUNT, FRACTION, POSITIVE, SEED
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, NumberOrArray, Switch, ThreeOrArray
from pv_reserves.filters._recovery import AddsArrays, ReadsDistribution
from pv_reserves.geostats.reserves import localization
from pv_reserves.runtime.compiled import Array


class Localize(ReadsDistribution, AddsArrays):
    """Add `<grade>_localized`: one grade per block that reproduces the distribution of each panel (`<grade>_panel`).

    The blocks' distributions are pooled over a panel and cut into one class per block, each with its block's share of
    the tonnes. The lowest class goes to the block of lowest rank, and so on up. Class means conserve each panel's
    metal. The result is for mine planning at the scale of panels: it does not say which block will be ore.
    """

    panel = ThreeOrArray("Blocks per panel along each axis, or the name of an array of panel labels.", limits=COUNT)
    rank_by = ArrayName("A smooth estimate that orders the blocks. By default, each block's mean.", None)
    statistic = Choice("What stands for a class.", ("mean", "median", "random"), "mean")
    domain = ArrayName("An array of labels. Panels are split along it, so that no grade crosses a boundary.", None)
    random_panels = Switch("Deal each domain's blocks out to its panels at random, which leaves no panel edges.", False)
    density = NumberOrArray("The array of densities, if they vary.", None, POSITIVE)
    proportion = NumberOrArray(
        "The share of each block that counts. By default, the mask of the estimate.", None, FRACTION
    )
    seed = Number("For random panels and random draws.", 0, SEED)

    def execute(self, blocks: Blocks) -> Blocks:
        distribution, rng = self._distribution(blocks), np.random.default_rng(self.seed)
        share = blocks.proportions_for(distribution, self.proportion) * distribution.known
        cells = np.flatnonzero(share)
        if not len(cells):
            raise InputError(
                f"The proportion is zero wherever {self.array!r} has grades. Check that it is the right one."
            )
        tonnes = share * blocks.densities(self.density or 1.0, share > 0)
        if "panel" in distribution.about and self.rank_by is None:
            raise InputError(
                f"All blocks of a panel have the same {self.array}, so it cannot rank them. Give rank_by, "
                "a kriged grade."
            )
        if distribution.selection is not None and self.statistic != "mean":
            raise InputError(
                f"{self.array!r} is selected on estimates, and only statistic='mean' keeps what they recover."
            )
        panels = self._panels(blocks, cells, rng)
        positions = {"mean": None, "median": np.full(len(share), 0.5), "random": rng.random(len(share))}[self.statistic]
        grades = localization.localize(
            distribution.grades, cells, panels, tonnes, self._rank(blocks, cells), positions, distribution.selection
        )
        self._record(panels=panels.max() + 1, blocks=len(cells))

        result, about = blocks.copy(), distribution.inherited()
        if self.proportion is not None:
            about["proportion"] = self.proportion if isinstance(self.proportion, str) else None
        result.add(self._name(distribution, "localized"), grades, localizes=self.array, **about)
        result.add(self._name(distribution, "panel"), panels.astype(np.int32))
        return result

    def _panels(self, blocks: Blocks, cells: Array, rng: np.random.Generator) -> Array:
        """Each block's panel, numbered from 0; -1 for a block in none."""
        labels = blocks.labels(self.panel, cells)[1] if isinstance(self.panel, str) else blocks.grid.parents(self.panel)
        domains = np.zeros(len(labels), int) if self.domain is None else blocks.labels(self.domain, cells)[1]
        panels = np.full(len(labels), -1)
        panels[cells] = np.unique((domains * (labels.max() + 1) + labels)[cells], return_inverse=True)[1]
        return localization.shuffled(panels, cells, domains, rng) if self.random_panels else panels

    def _rank(self, blocks: Blocks, cells: Array) -> Array | None:
        if self.rank_by is None:
            return None
        rank = blocks.numbers(self.rank_by)
        if count := np.count_nonzero(~np.isfinite(rank[cells])):
            self._warn(f"{count:,} blocks have no {self.rank_by}. Their panels are ranked by the blocks' own means.")
        return rank
