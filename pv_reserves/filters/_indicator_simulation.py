"""Filters that simulate indicators, of grades and of rock types, and that join grades by simulated rock type."""

import numpy as np

from pv_reserves.checks import FRACTION, choice
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import FIT, MEDIAN, ArrayName, Models, Names, Numbers, Text, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._estimation import DISCRETIZATION, Setting, neighbourhood
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._indicators import UsesThresholds
from pv_reserves.filters._simulation import Realizes
from pv_reserves.filters._variography import fitter_for
from pv_reserves.geostats.simulation import sgs, sis
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.spatial.places import places
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

MOST_CATEGORIES = 30


class RealizesIndicators(Realizes):
    _whole_range = True

    def _realize(self, setting: Setting, discretization: Counts, classes: sis.Classes) -> Array:
        nodes = self._nodes(setting, discretization)
        self._require(nodes, sgs.memory_needed(nodes, setting.hood, len(classes.models)))
        with stage(0.02, 1):
            found = sis.simulate(classes, setting.hood, nodes, self.realizations, self.seed)
        self._report_stabilized(int(found["stabilized"]))
        self._record(search=setting.search, proportions=classes.proportions)
        return found["grades"]


class SimulateIndicators(RealizesIndicators, UsesThresholds):
    """Add `<grade>_sis`: realizations of each block's grade, by sequential indicator simulation.

    Each threshold has its own continuity, so high grades can be more connected than a Gaussian model allows. Within a
    class, grades are drawn independently, which adds nugget: use enough thresholds where the metal is.
    """

    discretization = Three(
        "Points per block; (1, 1, 1) is point support. By default 3 x 3 x 2, or 5 x 5 in 2-D.", None, DISCRETIZATION
    )

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        assays = samples.assays(self.grade)
        thresholds = self._thresholds(samples, assays)
        below = assays.values[:, None] <= thresholds
        proportions = np.average(below, axis=0, weights=assays.weights)
        with stage(0, 0):
            models = self._indicator_models(assays, below, proportions)
        setting = self._setting(blocks, samples, models[np.abs(proportions - 0.5).argmin() % len(models)])
        discretization, grades = (
            self.discretization or ((5, 5, 1) if setting.flat else (3, 3, 2)),
            setting.assays.values,
        )
        self._record(thresholds=thresholds, variograms=models, discretization=discretization)
        packed, shapes = [pack(model, blocks.grid.direction) for model in models], self._shapes(thresholds, assays)
        classes = sis.Classes(packed, proportions, np.searchsorted(thresholds, grades), shapes, grades)
        result, about = blocks.copy(), self._about(samples, discretization) | {"method": "sis", "seed": self.seed}
        realized = self._realize(setting, discretization, classes)
        result.add_distribution(f"{self.prefix or self.grade}_sis", realized, joint=True, **about)
        return result


class SimulateCategories(RealizesIndicators):
    """Add `<grade>_sim`: realizations of each block's rock type, by sequential indicator simulation at its centre.

    Types are numbered from 1 in sorted order, as the history lists them. It also adds the probability of each
    (`<grade>_p_<type>`) and the `<grade>_likeliest`. Samples without a type are left out.
    """

    grade = ArrayName("The array of rock types: text or whole numbers.", port=1)
    variograms = Models("One indicator model per type, in sorted order; or one for all; or 'fit'.", FIT)
    proportions = Numbers(
        "The share of each type in the deposit. By default, among the samples, with their weights.", None, FRACTION
    )

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        names, assays = self._coded(samples)
        indicators = 1.0 * (assays.values[:, None] == np.arange(len(names)))
        proportions = np.array(self.proportions or np.average(indicators, axis=0, weights=assays.weights))
        if len(proportions) != len(names) or abs(proportions.sum() - 1) > 0.01:
            raise InputError(f"proportions must add up to 1, with one for each of {some(names, MOST_CATEGORIES)}.")
        if self.proportions is None:
            self._note_weights(samples)
        with stage(0, 0):
            models = self._models(assays, indicators)
        search = self._search(models[proportions.argmax() % len(models)], assays)
        setting = Setting(
            blocks.grid, blocks.chosen(self.mask), assays, search, neighbourhood(search, assays, blocks.grid)
        )
        self._record(categories=names, variograms=models)
        classes = sis.Classes([pack(model, blocks.grid.direction) for model in models], proportions, assays.values)
        codes, result, prefix = self._realize(setting, (1, 1, 1), classes) + 1, blocks.copy(), self.prefix or self.grade
        result.add_distribution(f"{prefix}_sim", codes, joint=True, categories=names, proportion=self.mask)
        chances = [np.mean(codes[setting.cells] == code, axis=1) for code in range(1, len(names) + 1)]
        result.add_at(
            f"{prefix}_likeliest", setting.cells, np.argmax(chances, axis=0).astype(np.int32) + 1, names=names
        )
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
        if twins := len(assays.rows) - len(first):
            self._warn(f"{twins:,} samples share their place with an earlier one, whose {self.grade} is used.")
        return names, Assays._make(None if part is None else part[first] for part in assays)

    def _models(self, assays: Assays, indicators: Array) -> list[Variogram]:
        count = indicators.shape[1]
        if self.variograms == FIT:
            columns = indicators.T[: 1 if count == 2 else count]  # Two types have one variogram.
            return [fitter_for(assays._replace(values=column)).fit(column, from_scores=False) for column in columns]
        if self.variograms == MEDIAN or len(self.variograms) not in (1, count):
            raise InputError(f"variograms must be 'fit', one model, or one for each of the {count} types.")
        return list(self.variograms)


class MergeDomains(Filter):
    """Add `<grade>_merged`: in each realization, every block gets the grade of the rock type that it has there.

    Simulate the grade of each type over the whole model first: from that type's samples, with its name as the `prefix`
    and a seed of its own. The risk band then includes where the contacts are.
    """

    inputs = (BLOCKS,)
    categories = ArrayName("The realizations of the rock type, from SimulateCategories.")
    grades = Names("For each type, the array of its realizations, or a constant grade such as '0'.")
    prefix = Text("What the name of the new array starts with. By default, the grade.", None)

    def execute(self, blocks: Blocks) -> Blocks:
        codes, about = blocks[self.categories].reshape(blocks.grid.count, -1), blocks.about(self.categories)
        if not (names := about.get("categories")):
            raise InputError(f"{self.categories!r} holds no rock types. Give the `_sim` array of simulate_categories.")
        for name in self.grades:
            choice("A key of grades", name, names)
        if lacking := [name for name in names if name not in self.grades]:
            raise InputError(f"grades lacks {some(lacking)}. Give each type an array, or a constant grade such as '0'.")
        merged, sources = np.full(codes.shape, np.nan, np.float32), {}
        for code, name in enumerate(names, 1):
            given = self.grades[name]
            if given not in blocks and given.replace(".", "", 1).isdigit():
                merged[codes == code] = float(given)
                continue
            sources[given] = source = blocks.distribution(given)
            source.require_joint("Merging domains")
            if source.grades.shape != codes.shape or np.isnan(source.grades[codes == code]).any():
                raise InputError(f"Simulate {given!r} in the mask of {self.categories!r}, with as many realizations.")
            np.copyto(merged, source.grades, where=codes == code)
        if not sources:
            raise InputError("grades are all constants. Give at least one array of realizations.")
        seeds = [source.about["seed"] for source in sources.values() if "seed" in source.about]
        if len(set(seeds)) < len(seeds):
            self._warn(
                "Some domains were simulated with the same seed, so their grades vary together. Give each its own."
            )
        first, result = next(iter(sources.values())), blocks.copy()
        unit = combined_unit("unit of grade", *(source.about.get("unit") for source in sources.values()))
        about = first.inherited() | {"proportion": about.get("proportion"), "unit": unit, "method": "merged"}
        result.add_distribution(f"{self.prefix or first.grade}_merged", merged, joint=True, **about)
        return result
