"""Filters that plan, try out and evaluate a campaign of paired samples, after van den Boogaart and Wellmer."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pv_reserves.checks import COUNT, NOT_NEGATIVE, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import IN_GRADE, ArrayName, Number
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES, Port
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.reserves.paired import CONFIDENCE, paired_sampling
from pv_reserves.runtime.compiled import Array


class PlanPairs(Filter):
    """Plan pairs of samples in random blocks: one at the block's centre, and one anywhere in it.

    A block's chance follows its proportion, and none is taken twice. In a single layer, both are at its mid-height.

    Returns
    -------
    pyvista.PolyData
        The planned places, numbered by `pair`. Their `role` is 1 at the centre, and 2 for the other.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> plan = pvr.examples.blocks().reserves.plan_pairs(pairs=3)
    >>> plan["pair"].tolist(), plan["role"].tolist()
    ([1, 1, 2, 2, 3, 3], [1, 2, 1, 2, 1, 2])
    """

    called_as = Call("plan_pairs")
    inputs = (BLOCKS,)
    produces = Samples
    pairs = Number("The number of pairs.", 15, COUNT)
    mask = common.MASK
    seed = common.SEED.but(help="The same seed gives the same plan.")

    def execute(self, blocks: Blocks) -> Samples:
        grid = blocks.grid
        rng = np.random.default_rng(self.seed)
        share = blocks.proportions(self.mask)
        rows = rng.permutation(blocks.chosen(self.mask))
        most = int(share.sum() / share.max() + 1e-9)
        if self.pairs > most:
            raise InputError(f"pairs={self.pairs} is more than the {most:,} whole blocks of the domain. Plan fewer.")
        # Equal steps along the shuffled blocks, laid end to end, cannot land in one of them twice.
        steps = (np.arange(self.pairs) + rng.random()) * share.sum() / self.pairs
        centres = blocks.layout.centres(np.sort(rows[np.searchsorted(np.cumsum(share[rows]), steps)]))
        offsets = rng.uniform(-0.5, 0.5, centres.shape) * grid.size
        if grid.shape[2] == 1:
            offsets[:, 2] = 0
        samples = Samples.at(grid.to_world(np.hstack([centres, centres + offsets]).reshape(-1, 3)))
        samples.add("pair", np.arange(1, self.pairs + 1, dtype=np.int32).repeat(2), kind="label")
        samples.add("role", np.tile(np.array([1, 2], np.int32), self.pairs), kind="label")
        return samples


class SampleModel(Filter):
    """Give each planned sample the grade of the cell that it lies in, in a fine reference model.

    Returns
    -------
    pyvista.PolyData
        The samples, with the grade under the name that it has in the model. It is NaN outside the model.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = pvr.examples.blocks()
    >>> samples = model.reserves.plan_pairs(pairs=3).reserves.sample_model(model, "CU_true")
    >>> set(samples["CU_true"]) <= set(model["CU_true"])
    True
    """

    called_as = Call("sample_model", "model", "array")
    inputs = (SAMPLES, Port("model", Blocks, "The reference model, whose cells are the size of a sample."))
    array = ArrayName("The grade to sample.", port=1)

    def execute(self, samples: Samples, model: Blocks) -> Samples:
        rows = model.layout.holding(samples.points)
        grades = np.where(rows >= 0, model.numbers(self.array)[rows], np.nan)
        missed = np.count_nonzero(np.isnan(grades))
        if missed == len(grades):
            raise InputError(
                f"No sample is where the model has {self.array}. Check that both use the same coordinates."
            )
        if missed:
            self._log.warn(f"{missed:,} of {len(rows):,} samples are where the model has no {self.array}, and are NaN.")
        result = samples.copy()
        result.add(self.array, grades, unit=model.unit_of(self.array), sampled=True)
        return result


class PairedSampling(Filter):
    """Tabulate what a prospect will yield, from pairs of samples and without a variogram.

    Returns
    -------
    pandas.DataFrame
        One row. Intervals run from a column that ends in `_low` to one that ends in `_high`. What would be meaningless
        is NaN, and the `statement` says why.

        - `content`: the metal sent to the mill per tonne of the deposit, if each block is selected on one sample. It is
          the `ore_proportion` times the `ore_grade`.
        - `classical_content`: the usual estimate of that, which is biased.
        - `corrected_content` and `corrected_value`: with a threshold, these also allow for the deposit having been
          selected.

    Examples
    --------
    The two samples of a pair disagree, so the mill gets less than the samples above the cutoff suggest.

    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.blocks().reserves.plan_pairs(pairs=4)
    >>> samples["CU"] = [1.2, 0.4, 0.3, 0.2, 0.9, 1.1, 0.1, 0.8]
    >>> samples.reserves.paired_sampling("CU", cutoff=0.5)[["classical_content", "content"]].round(2)
       classical_content  content
    0                0.5     0.31
    """

    called_as = Call("paired_sampling", "grade")
    inputs = (SAMPLES,)
    produces = Table
    grade = ArrayName("The grade.")
    cutoff = Number("A block is ore if its sample is strictly above this.", unit=IN_GRADE)
    pair = ArrayName("The array that the two samples of a pair share.", "pair")
    role = ArrayName("If the roles cannot be exchanged: an array that is lower for the sample that selects.", None)
    threshold = Number("The content above which the deposit goes ahead.", None, unit=IN_GRADE)
    price = Number("For the value: what one unit of grade in a tonne sells for.", None, POSITIVE)
    processing_cost = Number("For the value: the cost of a tonne of ore.", None, NOT_NEGATIVE)
    tonnes = Number("For the value: the tonnes of the whole deposit.", None, POSITIVE)
    residual_grade = Number(
        "The grade that is not recovered, on all tonnes of the deposit.", None, NOT_NEGATIVE, unit=IN_GRADE
    )
    investment = Number("The cost of starting the mine.", None, NOT_NEGATIVE)
    value_threshold = Number("The value above which the deposit goes ahead, in place of threshold.", None)
    confidence = Number("The probability of the intervals.", 0.9, CONFIDENCE)
    seed = common.SEED.but(help="The same seed gives the same bootstrap.")

    def execute(self, samples: Samples) -> Table:
        grades = self._paired_grades(samples)
        options = {name: getattr(self, name) for name in self.parameters() if name not in ("grade", "pair", "role")}
        found = paired_sampling(grades[:, 0], grades[:, 1], one_sided=self.role is not None, **options)
        if found.ore_grade is None or found.selected is False:
            self._log.warn(found.statement)

        columns: dict[str, Any] = {}
        for name, value in asdict(found).items():
            if name.endswith("_interval"):
                stem = name.removesuffix("_interval")
                columns[f"{stem}_low"], columns[f"{stem}_high"] = value or (np.nan, np.nan)
            elif value is None:
                columns[name] = np.nan
            else:
                columns[name] = float(value) if name == "selected" else value
        return Table.of(columns)

    def _paired_grades(self, samples: Samples) -> Array:
        """A row of two grades for each pair, with that of the sample that selects first."""
        samples.assays(self.grade, weighted=False)  # This refuses grades that are infinite, or all missing.
        names, codes, sizes = np.unique(samples.scalars(self.pair), return_inverse=True, return_counts=True)
        odd = np.flatnonzero(sizes != 2)
        if odd.size:
            raise InputError(f"{self.pair} {names[odd[0]]} has {sizes[odd[0]]} samples. Every pair needs two.")
        roles = np.arange(len(codes)) if self.role is None else samples.numbers(self.role)
        rows = np.lexsort((roles, codes)).reshape(-1, 2)
        tied = names[~(roles[rows[:, 0]] < roles[rows[:, 1]])]
        if tied.size:
            raise InputError(f"{self.role} does not tell the samples of {self.pair} {tied[0]} apart. Use 1 and 2.")
        grades = samples.numbers(self.grade)[rows]
        unusable = names[~(grades >= 0).all(axis=1)]
        if unusable.size:
            raise InputError(f"{self.pair} {unusable[0]} has a missing or negative {self.grade}. Leave the pair out.")
        return grades
