"""The filter that simulates rock types."""

import numpy as np

from pv_reserves.checks import FRACTION
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import FIT, MEDIAN, ArrayName, Models, Numbers
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._core.steps.realizing import simulate_classes
from pv_reserves.filters._core.steps.setting import Setting, neighbourhood, report_weights
from pv_reserves.filters._core.steps.thresholds import model_at
from pv_reserves.filters._core.steps.variograms import fitter_for
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.simulation import sis
from pv_reserves.geostats.spatial.places import places
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

MOST_CATEGORIES = 30


class SimulateCategories(Filter):
    """Simulate each block's rock type at its centre, by sequential indicator simulation.

    Types are numbered from 1 in sorted order, as the history lists them. Samples without a type are left out.

    Returns
    -------
    pyvista.ImageData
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
    inputs = (BLOCKS, SAMPLES)
    grade = ArrayName("The array of rock types: text or whole numbers.", port=1)
    variograms = Models("One indicator model per type, in sorted order; or one for all; or 'fit'.", FIT)
    proportions = Numbers(
        "The share of each type in the deposit. By default, among the samples, with their weights.", None, FRACTION
    )
    search = common.SEARCH
    mask = common.MASK
    realizations = common.REALIZATIONS
    seed = common.SEED
    prefix = common.PREFIX
    executor = common.EXECUTOR

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        log = self._log
        grid = blocks.grid
        names, assays = self._coded(samples)
        is_type = (assays.values[:, None] == np.arange(len(names))).astype(float)
        proportions = np.array(self.proportions or np.average(is_type, axis=0, weights=assays.weights))
        if len(proportions) != len(names) or abs(proportions.sum() - 1) > 0.01:
            raise InputError(f"proportions must add up to 1, with one for each of {some(names, MOST_CATEGORIES)}.")
        if self.proportions is None:
            report_weights(samples, self.grade, log)
        with stage(0, 0):
            models = self._models(assays, is_type)
        log.record(categories=names, variograms=models)

        commonest = model_at(models, int(proportions.argmax()))
        search = self.search or default_search(commonest, assays.points, whole_range=True)
        setting = Setting(grid, blocks.chosen(self.mask), assays, search, neighbourhood(search, assays, grid))
        classes = sis.Classes([pack(model, grid.direction) for model in models], proportions, assays.values)
        codes = simulate_classes(classes, setting, (1, 1, 1), self.realizations, self.seed, log) + 1

        result = blocks.copy()
        prefix = self.prefix or self.grade
        result.add_distribution(f"{prefix}_sim", codes, joint=True, categories=names, proportion=self.mask)
        chances = [np.mean(codes[setting.cells] == code, axis=1) for code in range(1, len(names) + 1)]
        likeliest = np.argmax(chances, axis=0).astype(np.int32) + 1
        result.add_at(f"{prefix}_likeliest", setting.cells, likeliest, names=names)
        for name, chance in zip(names, chances, strict=True):
            result.add_at(f"{prefix}_p_{name}", setting.cells, chance)
        return result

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
