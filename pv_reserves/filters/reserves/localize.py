"""The filter that turns a distribution per block into one grade per block."""

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.parameters import ArrayName, Choice, Switch, ThreeOrArray
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._core.steps.distributions import control_estimates, mined_distribution, relative_tonnes
from pv_reserves.geostats.reserves import localization
from pv_reserves.geostats.reserves.recovery import recovery
from pv_reserves.runtime.compiled import Array

NOTABLE_GRADE_ERROR = 0.03


class Localize(Filter):
    """Give each block one grade, so that the blocks of a panel reproduce its distribution.

    The blocks' distributions are pooled over a panel and cut into one class per block, each with its block's share of
    the tonnes. The lowest class goes to the block of lowest rank, and so on up. Class means conserve each panel's
    metal. The result is for mine planning at the scale of panels: it does not say which block will be ore.

    Simulated grade control needs two numbers per block, because the mine selects on an estimate and the mill receives
    the true grade. Apply the cutoff to the estimate, and count the metal of the grade, as `grade_tonnage` does.

    Returns
    -------
    pyvista.ImageData
        The block model, with the grades as `<grade>_localized`, and the number of each block's panel as
        `<grade>_panel`. For simulated grade control, the estimates to select on are `<grade>_localized_estimate`.

    Examples
    --------
    The mean of the realizations is too smooth, and the localized grades are not.

    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.simulated().reserves.localize("CU_sim", panel=(5, 5, 1))
    >>> simulated = blocks["CU_sim"]
    >>> print(f"{simulated.std():.2f} {simulated.mean(axis=1).std():.2f} {blocks['CU_localized'].std():.2f}")
    0.26 0.24 0.26
    """

    called_as = Call("localize", "array")
    inputs = (BLOCKS,)
    array = common.DISTRIBUTION
    panel = ThreeOrArray("Blocks per panel along each axis, or the name of an array of panel labels.", limits=COUNT)
    rank_by = ArrayName("A smooth estimate that orders the blocks. By default, each block's mean.", None)
    statistic = Choice("What stands for a class.", ("mean", "median", "random"), "mean")
    domain = ArrayName("An array of labels. Panels are split along it, so that no grade crosses a boundary.", None)
    random_panels = Switch("Deal each domain's blocks out to its panels at random, which leaves no panel edges.", False)
    density = common.VARYING_DENSITY
    proportion = common.PROPORTION
    seed = common.SEED.but(help="The same seed gives the same random panels and random draws.")
    prefix = common.PREFIX

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = mined_distribution(blocks, self.array, self._log)
        tonnes = relative_tonnes(blocks, distribution, self.proportion, self.density)
        if "panel" in distribution.about and self.rank_by is None:
            raise InputError(
                f"All blocks of a panel have the same {self.array}, so it cannot rank them. Give rank_by, "
                "a kriged grade."
            )
        if distribution.selection is not None and self.statistic != "mean":
            raise InputError(
                f"{self.array!r} is selected on estimates, and only statistic='mean' keeps what they recover."
            )
        rng = np.random.default_rng(self.seed)
        cells = np.flatnonzero(tonnes)
        domains = np.zeros(len(tonnes), int) if self.domain is None else blocks.labels(self.domain, cells)[1]
        panels = self._panels(blocks, cells, domains, rng)
        positions = self._positions(len(tonnes), rng)
        ranked = localization.ranked_panels(distribution.grades, cells, panels, self._rank(blocks, cells))
        grades = localization.localize(distribution.grades, ranked, tonnes, positions, distribution.selection)
        self._log.record(panels=panels.max() + 1, blocks=len(cells))

        about = distribution.inherited()
        if self.proportion is not None:
            about["proportion"] = self.proportion if isinstance(self.proportion, str) else None
        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        partner = None if distribution.selection is None else f"{prefix}_localized_estimate"
        result.add(f"{prefix}_localized", grades, localizes=self.array, selected_by=partner, **about)
        if partner is not None:
            estimates = localization.localize_estimates(control_estimates(distribution), ranked, tonnes, domains)
            result.add(partner, estimates, **about)
            self._report_mill_grade(distribution, grades, estimates, tonnes)
        result.add(f"{prefix}_panel", panels.astype(np.int32))
        return result

    def _report_mill_grade(self, distribution: Distribution, grades: Array, estimates: Array, tonnes: Array) -> None:
        """Compare the grades of the ore, with the deciles of the estimates as cutoffs."""
        cells = np.flatnonzero(tonnes)
        cutoffs = np.quantile(estimates[cells], np.arange(1, 10) / 10).tolist()
        before = recovery(distribution.grades, cells, tonnes, cutoffs, distribution.selection)
        after = recovery(grades[:, None], cells, tonnes, cutoffs, estimates[:, None])
        compared = np.flatnonzero((before.metal.sum(axis=1) > 0) & (after.tonnes[:, 0] > 0))
        if not compared.size:
            return
        was, now = (ore.metal[compared].sum(axis=1) / ore.tonnes[compared].sum(axis=1) for ore in (before, after))
        errors = now / was - 1
        worst = np.abs(errors).argmax()
        self._log.record(mill_grade_error=errors[worst])
        if abs(errors[worst]) > NOTABLE_GRADE_ERROR:
            self._log.warn(
                f"Above a cutoff of {cutoffs[compared[worst]]:.3g}, the localized grade of the ore differs from that "
                f"of {self.array} by {errors[worst]:+.1%}. Panels of more blocks would keep it better."
            )

    def _panels(self, blocks: Blocks, cells: Array, domains: Array, rng: np.random.Generator) -> Array:
        """Each block's panel, numbered from 0; -1 for a block in none."""
        labels = blocks.volumes(self.panel, cells)
        combined = domains * (labels.max() + 1) + labels
        panels = np.full(len(labels), -1)
        panels[cells] = np.unique(combined[cells], return_inverse=True)[1]
        return localization.shuffled(panels, cells, domains, rng) if self.random_panels else panels

    def _positions(self, count: int, rng: np.random.Generator) -> Array | None:
        """Where in its class, from 0 to 1, each block's grade is taken. None stands for the mean of the class."""
        if self.statistic == "median":
            return np.full(count, 0.5)
        if self.statistic == "random":
            return rng.random(count)
        return None

    def _rank(self, blocks: Blocks, cells: Array) -> Array | None:
        if self.rank_by is None:
            return None
        rank = blocks.numbers(self.rank_by)
        unranked = np.count_nonzero(~np.isfinite(rank[cells]))
        if unranked:
            self._log.warn(
                f"{unranked:,} blocks have no {self.rank_by}. Their panels are ranked by the blocks' own means."
            )
        return rank
