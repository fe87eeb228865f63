"""Filters that show whether what is estimated to be high truly is."""

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import IN_GRADE, Number
from pv_reserves.filters._core.ports import WITH_TRUTH
from pv_reserves.filters._steps.comparison import compared
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.validation import statistics


class ConditionalBias(Filter):
    """Tabulate each truth against its estimate, with the regression line and the conditional means.

    Without conditional bias the means of each class are equal, and the slope is one. Cross-validation gives such pairs,
    and so does a reference model.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, in the order of the `estimate`: its `truth`, the `regression` line, and the means
        `class_estimate` and `class_truth` over classes with equal counts. Every row has the `slope` and `correlation`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.conditional_bias("CU_sim", "CU_true")
    >>> print(f"slope {table['slope'][0]:.2f}, correlation {table['correlation'][0]:.2f}")
    slope 1.14, correlation 0.90
    """

    called_as = Call("conditional_bias", "estimate", "truth")
    inputs = (WITH_TRUTH,)
    produces = Table
    estimate = common.ESTIMATE
    truth = common.TRUTH
    classes = Number("The number of classes of the estimate.", 10, COUNT)

    def execute(self, data: Data) -> Table:
        pairs = compared(data, self.estimate, self.truth, self._log)
        means = pairs.estimates.mean(axis=1, dtype=float)
        order = np.argsort(means, kind="stable")
        estimates = means[order]
        truths = pairs.truths[order]
        line = statistics.regression(estimates, truths)
        self._log.record(**line._asdict())

        columns = {"estimate": estimates, "truth": truths, "regression": line.intercept + line.slope * estimates}
        groups = np.arange(len(order)) * self.classes // len(order)
        for name in ("estimate", "truth"):
            of_classes = statistics.weighted_means(groups, columns[name], np.ones(len(order)), self.classes)
            columns[f"class_{name}"] = of_classes[groups]
        return Table.of(columns | {"slope": line.slope, "correlation": line.correlation})


class SelectionBias(Filter):
    """Tabulate each truth against the estimate that decides whether it is selected, such as a block's one sample.

    Over what is selected, the estimate's mean is higher than the truth's, even if it is unbiased overall.

    Returns
    -------
    pandas.DataFrame
        A row for each pair: its `estimate`, its `truth`, and whether it is `selected`. The history has the two means,
        as `selected_estimate` and `selected_truth`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.nearest_neighbour(pvr.examples.samples(), "CU")
    >>> table = blocks.reserves.selection_bias("CU_nearest", "CU_true", cutoff=1.0)
    >>> selected = table[table["selected"] == 1]
    >>> print(f"estimated {selected['estimate'].mean():.2f}, true {selected['truth'].mean():.2f}")
    estimated 1.18, true 1.11
    """

    called_as = Call("selection_bias", "estimate", "truth")
    inputs = (WITH_TRUTH,)
    produces = Table
    estimate = common.ESTIMATE
    truth = common.TRUTH
    cutoff = Number("What is estimated strictly above this is selected.", unit=IN_GRADE)

    def execute(self, data: Data) -> Table:
        pairs = compared(data, self.estimate, self.truth, self._log)
        estimates = pairs.estimates.mean(axis=1)
        selected = recovery.is_ore(estimates, self.cutoff)
        if selected.any():
            self._log.record(selected_estimate=estimates[selected].mean(), selected_truth=pairs.truths[selected].mean())
        return Table.of({"estimate": estimates, "truth": pairs.truths, "selected": selected.astype(np.int32)})
