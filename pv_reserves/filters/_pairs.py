"""Filters that plan, try out and evaluate a campaign of paired samples (van den Boogaart and Wellmer)."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pv_reserves.checks import COUNT, NOT_NEGATIVE, POSITIVE, SEED
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import ArrayName, Number
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._validation import Comparison
from pv_reserves.geostats.reserves.paired import CONFIDENCE, paired_sampling
from pv_reserves.geostats.reserves.recovery import is_ore


class PlanPairs(Filter):
    """Plan pairs of samples in random blocks, numbered by `pair`: at the centre (`role` 1), and anywhere in it (2).

    A block's chance follows its proportion, and none is taken twice. In a single layer, both are at its mid-height.
    """

    inputs, produces = (BLOCKS,), Samples
    pairs = Number("The number of pairs.", 15, COUNT)
    mask = ArrayName("The proportion of each block that is in the domain.", None)
    seed = Number("The same seed gives the same plan.", 0, SEED)

    def execute(self, blocks: Blocks) -> Samples:
        grid, rng, share = blocks.grid, np.random.default_rng(self.seed), blocks.proportions(self.mask)
        cells = rng.permutation(blocks.chosen(self.mask))
        if self.pairs > (most := int(share.sum() / share.max() + 1e-9)):
            raise InputError(f"pairs={self.pairs} is more than the {most:,} whole blocks of the domain. Plan fewer.")
        steps = (np.arange(self.pairs) + rng.random()) * share.sum() / self.pairs
        centres = grid.centres(np.sort(cells[np.searchsorted(np.cumsum(share[cells]), steps)]))
        others = centres + rng.uniform(-0.5, 0.5, centres.shape) * grid.size * (1, 1, grid.shape[2] > 1)
        samples = Samples.at(grid.to_world(np.hstack([centres, others]).reshape(-1, 3)))
        samples.add("pair", np.arange(1, self.pairs + 1, dtype=np.int32).repeat(2))
        samples.add("role", np.tile(np.array([1, 2], np.int32), self.pairs))
        return samples


class SampleModel(Filter):
    """Give each planned sample the grade of the cell that it lies in, in a fine reference model."""

    inputs = (SAMPLES, Port("model", Blocks, "The reference model, whose cells are the size of a sample."))
    array = ArrayName("The grade to sample. The samples get it under the same name.", port=1)

    def execute(self, samples: Samples, model: Blocks) -> Samples:
        cells, result = model.grid.holding(samples.points), samples.copy()
        grades = np.where(cells >= 0, model.numbers(self.array)[cells], np.nan)
        if np.isnan(grades).all():
            raise InputError(
                f"No sample is where the model has {self.array}. Check that both use the same coordinates."
            )
        if count := np.count_nonzero(np.isnan(grades)):
            self._warn(f"{count:,} of {len(cells):,} samples are where the model has no {self.array}, and are NaN.")
        result.add(self.array, grades, unit=model.about(self.array).get("unit"))
        return result


class PairedSampling(Filter):
    """Tabulate what a prospect will yield, from pairs of samples and without a variogram, as one row.

    `content` is the metal sent to the mill per tonne of the deposit, if each block is selected on one sample. It is the
    `ore_proportion` times the `ore_grade`, and lacks the bias of the `classical_content`. With a threshold, the
    `corrected_content` and `corrected_value` also allow for the deposit having been selected. Intervals run from
    `..._low` to `..._high`. What would be meaningless is NaN, and the `statement` says why.
    """

    inputs, produces = (SAMPLES,), Table
    grade = ArrayName("The grade.")
    cutoff = Number("A block is ore if its sample is strictly above this.")
    pair = ArrayName("The array that the two samples of a pair share.", "pair")
    role = ArrayName("If the roles cannot be exchanged: an array that is lower for the sample that selects.", None)
    threshold = Number("The content above which the deposit goes ahead.", None)
    price = Number("For the value: what one unit of grade in a tonne sells for.", None, POSITIVE)
    processing_cost = Number("For the value: the cost of a tonne of ore.", None, NOT_NEGATIVE)
    tonnes = Number("For the value: the tonnes of the whole deposit.", None, POSITIVE)
    residual_grade = Number("The grade that is not recovered, on all tonnes of the deposit.", None, NOT_NEGATIVE)
    investment = Number("The cost of starting the mine.", None, NOT_NEGATIVE)
    value_threshold = Number("The value above which the deposit goes ahead, in place of threshold.", None)
    confidence = Number("The probability of the intervals.", 0.9, CONFIDENCE)
    seed = Number("For the bootstrap.", 0, SEED)

    def execute(self, samples: Samples) -> Table:
        samples.assays(self.grade, weighted=False)
        names, codes, sizes = np.unique(samples.scalars(self.pair), return_inverse=True, return_counts=True)
        for odd in np.flatnonzero(sizes != 2)[:1]:
            raise InputError(f"{self.pair} {names[odd]} has {sizes[odd]} samples. Every pair needs two.")
        roles = np.arange(len(codes)) if self.role is None else samples.numbers(self.role)
        rows = np.lexsort((roles, codes)).reshape(-1, 2)
        grades = samples.numbers(self.grade)[rows]
        for odd in np.flatnonzero(~(roles[rows[:, 0]] < roles[rows[:, 1]]))[:1]:
            raise InputError(f"{self.role} does not tell the samples of {self.pair} {names[odd]} apart. Use 1 and 2.")
        for odd in np.flatnonzero(~(grades >= 0).all(axis=1))[:1]:
            raise InputError(f"{self.pair} {names[odd]} has a missing or negative {self.grade}. Leave the pair out.")
        options = {name: getattr(self, name) for name in self.parameters() if name not in ("grade", "pair", "role")}
        found = paired_sampling(grades[:, 0], grades[:, 1], one_sided=self.role is not None, **options)
        if found.ore_grade is None or found.selected is False:
            self._warn(found.statement)
        columns: dict[str, Any] = {}
        for name, value in asdict(found).items():
            if name.endswith("_interval"):
                ends = (name.replace("interval", end) for end in ("low", "high"))
                columns |= dict(zip(ends, value or (np.nan, np.nan), strict=True))
            else:
                columns[name] = np.nan if value is None else float(value) if name == "selected" else value
        return Table.of(columns)


class SelectionBias(Comparison):
    """Tabulate each `truth` against the `estimate` that decides whether it is `selected`, such as a block's one sample.

    The history has the mean of each over what is selected. The estimate's is higher, even if it is unbiased overall.
    """

    cutoff = Number("What is estimated strictly above this is selected.")

    def execute(self, data: Data) -> Table:
        _, estimates, truths = self._pairs(data)
        estimates = estimates.mean(axis=1)
        selected = is_ore(estimates, self.cutoff)
        if selected.any():
            self._record(selected_estimate=estimates[selected].mean(), selected_truth=truths[selected].mean())
        return Table.of({"estimate": estimates, "truth": truths, "selected": selected.astype(np.int32)})
