"""The filter that simulates rock types."""

import numpy as np

from pv_reserves.checks import FRACTION
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import FIT, MEDIAN, ArrayName, Models, Numbers
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.realizing import nodes_of, simulate_classes
from pv_reserves.filters._steps.setting import Setting, neighbourhood, report_weights, unfolded_blocks
from pv_reserves.filters._steps.thresholds import model_at
from pv_reserves.filters._steps.variograms import fitter_for
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.histograms import declustering
from pv_reserves.geostats.simulation import sis
from pv_reserves.geostats.simulation.proportions import missed, shares_of, tuned
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.places import places
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import stage

MOST_CATEGORIES = 30
FEWEST_BLOCKS = 100
"""A smaller model has no proportions of its own, and takes those of the samples."""
NOTABLE_MISS = 0.25
"""The relative error in the share of a type that is worth a warning."""


class SimulateCategories(Filter):
    """Simulate each block's rock type at its centre, by sequential indicator simulation.

    Types are numbered from 1 in sorted order, as the history lists them. Samples without a type are left out.

    Holes are aimed at the ore, so the shares of the samples are not those of the ground. The history has the default
    aim as `ground_proportions`, the `proportions` that were used to reach it, and the `simulated_proportions`.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays.

        - `<grade>_sim`: the number of the block's type in each realization.
        - `<grade>_p_<type>`: the probability of each type.
        - `<grade>_likeliest`: the number of the most probable one.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples().reserves.decluster("rock", cell_size=20)
    >>> blocks = pvr.examples.blocks().reserves.simulate_categories(
    ...     samples, "rock", variograms="1 spherical(60)", realizations=16
    ... )
    >>> blocks.reserves.history[-1]["results"]["categories"], blocks["rock_sim"].shape
    (['marble', 'skarn'], (300, 16))
    """

    called_as = Call("simulate_categories", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FOLLOW)
    grade = ArrayName("The array of rock types: text or whole numbers.", port=1)
    variograms = Models("One indicator model per type, in sorted order; or one for all; or 'fit'.", FIT)
    proportions = Numbers(
        "The share of each type far from the samples. By default, what gives each type the share of the model that is "
        "nearest to its samples. A model of fewer than 100 blocks takes the weighted shares of the samples.",
        None,
        FRACTION,
    )
    search = common.SEARCH
    mask = common.MASK
    realizations = common.REALIZATIONS
    seed = common.SEED
    prefix = common.PREFIX
    executor = common.EXECUTOR

    def execute(self, blocks: Blocks, samples: Samples, follow: Wireframe | None) -> Blocks:
        moved, body = unfolded(samples, follow)
        log = self._log
        grid = blocks.grid
        names, assays = self._coded(moved)
        is_type = (assays.values[:, None] == np.arange(len(names))).astype(float)
        if self.proportions and (len(self.proportions) != len(names) or abs(sum(self.proportions) - 1) > 0.01):
            raise InputError(f"proportions must add up to 1, with one for each of {some(names, MOST_CATEGORIES)}.")
        rows = blocks.chosen(self.mask)
        volumes = blocks.proportions(self.mask)
        follows_ground = not self.proportions and len(rows) >= FEWEST_BLOCKS
        if self.proportions:
            wanted = np.array(self.proportions)
        elif follows_ground:
            with stage(0, 0):
                in_place = assays._replace(points=samples.points[assays.rows])
                wanted = _nearest_shares(in_place, is_type, grid, blocks.layout.cells_of(rows), volumes[rows])
            log.record(ground_proportions=wanted)
        else:
            wanted = np.average(is_type, axis=0, weights=assays.weights)
            report_weights(samples, self.grade, log)
        with stage(0, 0):
            models = self._models(assays, is_type)
        log.record(categories=names, variograms=models)

        commonest = model_at(models, int(wanted.argmax()))
        search = self.search or default_search(commonest, assays.points, whole_range=True)
        hood = neighbourhood(search, assays, grid)
        setting = Setting(blocks.layout, rows, assays, search, hood, unfolded_blocks(blocks, self.mask, rows, body))
        classes = sis.Classes([pack(model, grid.direction) for model in models], wanted, assays.values)
        if follows_ground:
            nodes_of(setting, (1, 1, 1), self.realizations, log)  # What cannot be done is refused before any trial.
            classes = classes._replace(proportions=self._tuned(classes, setting, volumes))
        codes = simulate_classes(classes, setting, (1, 1, 1), self.realizations, self.seed, log)
        if len(rows) >= FEWEST_BLOCKS:
            self._report_shares(names, wanted, shares_of(codes[rows], volumes[rows], len(names)))
        codes += 1

        result = blocks.copy()
        prefix = self.prefix or self.grade
        result.add_distribution(f"{prefix}_sim", codes, joint=True, categories=names, proportion=self.mask)
        chances = [np.mean(codes[setting.rows] == code, axis=1) for code in range(1, len(names) + 1)]
        likeliest = np.argmax(chances, axis=0).astype(np.int32) + 1
        result.add_at(f"{prefix}_likeliest", setting.rows, likeliest, names=names)
        for name, chance in zip(names, chances, strict=True):
            result.add_at(f"{prefix}_p_{name}", setting.rows, chance)
        return result

    def _tuned(self, classes: sis.Classes, setting: Setting, volumes: Array) -> Array:
        """The proportions to krige about, so that the realizations have those of the `classes`."""
        rows = setting.rows

        def trial(proportions: Array) -> Array:
            with stage(0, 0):
                tried = classes._replace(proportions=proportions)
                codes = simulate_classes(tried, setting, (1, 1, 1), WIDTH, self.seed, self._log)
            return shares_of(codes[rows], volumes[rows], len(proportions))

        return tuned(classes.proportions, trial)

    def _report_shares(self, names: list[str], wanted: Array, shares: Array) -> None:
        simulated = shares.mean(axis=0)
        self._log.record(simulated_proportions=simulated)
        astray = np.flatnonzero(missed(wanted, shares, NOTABLE_MISS))
        if len(astray):
            cases = [f"{names[k]} is {simulated[k]:.1%} and not {wanted[k]:.1%}" for k in astray]
            source = "those given" if self.proportions else "those of the ground nearest to the samples"
            self._log.warn(
                f"The simulated proportions differ from {source}: {some(cases)}. Check the variograms and the mask. "
                "For a single body, model_domain gives a more reliable volume."
            )

    def _coded(self, samples: Samples) -> tuple[list[str], Assays]:
        """The types, and one sample at each place with the number of its type."""
        names, coded = samples.coded(self.grade)
        if not 2 <= len(names) <= MOST_CATEGORIES:
            raise InputError(f"{self.grade} has {len(names):,} values. Give 2 to {MOST_CATEGORIES} rock types.")
        assays = coded.assays(self.grade)
        first = np.sort(places(assays.points)[1])
        twins = len(assays.rows) - len(first)
        if twins:
            self._log.warn(f"{twins:,} samples share their place with an earlier one, whose {self.grade} is used.")
        return names, assays.taken(first)

    def _models(self, assays: Assays, is_type: Array) -> list[Variogram]:
        count = is_type.shape[1]
        if self.variograms == FIT:
            columns = is_type.T[:1] if count == 2 else is_type.T  # Two types have one variogram.
            return [fitter_for(assays._replace(values=column)).fit(column, from_scores=False) for column in columns]
        if self.variograms == MEDIAN or len(self.variograms) not in (1, count):
            raise InputError(f"variograms must be 'fit', one model, or one for each of the {count} types.")
        return list(self.variograms)


def _nearest_shares(assays: Assays, is_type: Array, grid: Grid, cells: Array, volumes: Array) -> Array:
    """The share of the ground that is nearest to the samples of each type."""
    points = grid.to_local(assays.points)
    per_block = declustering.subdivision(grid, declustering.node_count(len(points)) / len(cells))
    nodes, weights = declustering.ground_nodes(grid, cells, volumes, per_block)
    search = declustering.unlimited_search(points, nodes)
    polygons = declustering.nearest_volumes(points, nodes, weights, search, grid.direction)
    return np.average(is_type, axis=0, weights=polygons)
