"""The filter that turns a distribution per block into one grade per block."""

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, Choice, Switch, ThreeOrArray
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.density import simulated_density
from pv_reserves.filters._steps.distributions import control_estimates, mined_distribution, relative_tonnes
from pv_reserves.filters._steps.other_grades import new_link, other_grades_of
from pv_reserves.geostats.reserves import localization
from pv_reserves.geostats.reserves.recovery import recovery
from pv_reserves.model import conventions
from pv_reserves.model.arrays import Description
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array

NOTABLE_GRADE_ERROR = 0.03


class Localize(Filter):
    """Give each block one grade, so that the blocks of a panel reproduce its distribution.

    The blocks' distributions are pooled over a panel and cut into one class per block, each with its block's share of
    the tonnes. The lowest class goes to the block of lowest rank, and so on up. Class means conserve each panel's
    metal. The result is for mine planning at the scale of panels: it does not say which block will be ore.

    Simulated grade control needs two numbers per block, because the mine selects on an estimate and the mill receives
    the true grade. Apply the cutoff to the estimate, and count the metal of the grade, as `grade_tonnage` does.

    Each of the `other_grades` follows the classes of the main array: a block gets that grade's mean in its class. A
    cutoff on the main grade then recovers the right amount of every metal. A density that was simulated with the
    grades follows in the same way, and the class means are by mass.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the grades as `<grade>_localized`, and the number of each block's panel as
        `<grade>_panel`. For simulated grade control, the estimates to select on are `<grade>_localized_estimate`.
        Each other grade, and a simulated density, has its own `<grade>_localized`. For gold, the prefix `CU_uc` gives
        `AU_uc_localized`, and a prefix that does not start with the main grade gives `<prefix>_AU_localized`.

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
    rank_by = ArrayName(
        "A smooth estimate that orders the blocks. By default each block's mean, or for UC its kriged grade.", None
    )
    statistic = Choice("What stands for a class.", ("mean", "median", "random"), "mean")
    domain = ArrayName("An array of labels. Panels are split along it, so that no grade crosses a boundary.", None)
    random_panels = Switch("Deal each domain's blocks out to its panels at random, which leaves no panel edges.", False)
    density = common.VARYING_DENSITY
    proportion = common.PROPORTION
    seed = common.SEED.but(help="The same seed gives the same random panels and random draws.")
    prefix = common.PREFIX
    other_grades = common.OTHER_GRADES.but(help="Other grades that were made jointly with the array, and follow it.")

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = mined_distribution(blocks, self.array, self._log)
        tonnes = relative_tonnes(blocks, distribution, self.proportion, self.density)
        others = other_grades_of(blocks, distribution, self.other_grades, tonnes > 0)
        density = simulated_density(blocks, distribution, self.density)
        densities = None
        if density is not None:
            # A block keeps its volume, and takes the density of its class.
            tonnes = relative_tonnes(blocks, distribution, self.proportion, None)
            densities = density.grades
            others = (*(other for other in others if other.name != density.name), density)
        rank_by = self.rank_by or distribution.about.ranked_by
        if distribution.about.panel and self.rank_by is None and (rank_by is None or rank_by not in blocks):
            raise InputError(
                f"All blocks of a panel have the same {self.array}, so it cannot rank them. Krige the blocks, "
                "and give that estimate as rank_by."
            )
        if distribution.selection is not None and self.statistic != "mean":
            raise InputError(
                f"{self.array!r} is selected on estimates, and only statistic='mean' keeps what they recover."
            )
        rng = np.random.default_rng(self.seed)
        rows = np.flatnonzero(tonnes)
        domains = np.zeros(len(tonnes), int) if self.domain is None else blocks.labels(self.domain, rows)[1]
        panels = self._panels(blocks, rows, domains, rng)
        positions = self._positions(blocks.layout.cells, rng)
        ranked = localization.ranked_panels(distribution.grades, rows, panels, self._rank(blocks, rank_by, rows))
        grades = localization.localize(
            distribution.grades, ranked, tonnes, positions, distribution.selection, densities
        )
        self._log.record(panels=panels.max() + 1, blocks=len(rows))

        about = self._about(distribution)
        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        partner = None if distribution.selection is None else f"{prefix}_localized_estimate"
        shared = {"selected_by": partner, "simulated_with": new_link(grades) if others else None}
        result.add(f"{prefix}_localized", grades, about, localizes=self.array, **shared)
        judged = distribution.grades if distribution.selection is None else distribution.selection
        for other in others:
            by_mass = None if other is density else densities
            means = localization.localize_other(other.grades, judged, ranked, tonnes, by_mass)
            stated = self._about(other).but(proportion=about.proportion, classes_of=distribution.grade, **shared)
            own = conventions.prefix_for(prefix, (distribution.grade, distribution.metal), (other.grade, other.metal))
            result.add(f"{own}_localized", means, stated, localizes=other.name)
        if partner is not None:
            estimates = localization.localize_estimates(control_estimates(distribution), ranked, tonnes, domains)
            result.add(partner, estimates, about, kind="auxiliary")
            self._report_mill_grade(distribution, grades, estimates, tonnes)
        result.add(f"{prefix}_panel", panels.astype(np.int32), kind="label")
        return result

    def _about(self, distribution: Distribution) -> Description:
        about = distribution.inherited().but(by_mass_with=distribution.about.by_mass_with)
        if self.proportion is None:
            return about
        return about.but(proportion=self.proportion if isinstance(self.proportion, str) else None)

    def _report_mill_grade(self, distribution: Distribution, grades: Array, estimates: Array, tonnes: Array) -> None:
        """Compare the grades of the ore, with the deciles of the estimates as cutoffs."""
        rows = np.flatnonzero(tonnes)
        cutoffs = np.quantile(estimates[rows], np.arange(1, 10) / 10).tolist()
        before = recovery(distribution.grades, rows, tonnes, cutoffs, distribution.selection)
        after = recovery(grades[:, None], rows, tonnes, cutoffs, estimates[:, None])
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

    def _panels(self, blocks: Blocks, rows: Array, domains: Array, rng: np.random.Generator) -> Array:
        """Each block's panel, numbered from 0; -1 for a block in none."""
        labels = blocks.volumes(self.panel, rows)
        combined = domains * (labels.max() + 1) + labels
        panels = np.full(len(labels), -1)
        panels[rows] = np.unique(combined[rows], return_inverse=True)[1]
        return localization.shuffled(panels, rows, domains, rng) if self.random_panels else panels

    def _positions(self, cells: Array, rng: np.random.Generator) -> Array | None:
        """Where in its class, from 0 to 1, each block's grade is taken. None stands for the mean of the class."""
        if self.statistic == "median":
            return np.full(len(cells), 0.5)
        if self.statistic == "random":
            return localization.draws_at(cells, rng)
        return None

    def _rank(self, blocks: Blocks, rank_by: str | None, rows: Array) -> Array | None:
        if rank_by is None:
            return None
        rank = blocks.numbers(rank_by)
        unranked = np.count_nonzero(~np.isfinite(rank[rows]))
        if unranked:
            self._log.warn(f"{unranked:,} blocks have no {rank_by}. Their panels are ranked by the blocks' own means.")
        return rank
