"""What each method needs, costs and gives. Its name is also that of its section in a study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pv_reserves import filters
from pv_reserves.accessor.types import BlockModel
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.uncertainty import HISTOGRAM, SOURCES, VARIOGRAM
from pv_reserves.geostats.reserves.panel_reserves import PanelRealizations
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.runtime.memory import Need
from pv_reserves.study.methods import costs
from pv_reserves.study.methods.inputs import (
    ESTIMATED,
    Inputs,
    search_of_kriged_panels,
    search_of_kriging,
    search_of_scores,
    search_of_simulated_panels,
)

KEPT_SCORES = 10
"""The scores of this many realizations are kept, for the check that they reproduce the histogram and the variogram."""


@dataclass(frozen=True)
class Method:
    filter: type[Filter]
    cost: Callable[[Any, costs.Outline], Need]
    meaning: str  # For the report.

    # What it needs
    search: Callable[[Inputs], Search | None]  # The default, over which the keys of its section are laid.
    is_gaussian: bool = (
        False  # Whether it takes the variogram of the normal scores and the tails, or that of the grade.
    )
    parameters: Callable[[Inputs], Mapping[str, Any]] = lambda inputs: {}  # Those that are not keys of its section.
    defaults: Mapping[str, Any] = field(default_factory=dict)  # For keys whose default is not the filter's.
    uncertain: tuple[str, ...] = ()  # What it can take as uncertain.

    # What it gives
    is_smooth: bool = False  # Whether it gives each block one estimate, and no distribution to localize.
    carries_other_grades: bool = False
    joint_filter: type[Filter] | None = None  # It takes the filter's place if there are other grades.
    selects_on_value: bool = False  # Whether its grades of several metals can be added up, block by block.
    at_cutoff: Callable[[BlockModel, str, Any, float], BlockModel] | None = None
    """Adds the arrays that depend on the main cutoff, given the method's main array and the result of its filter."""


def _with_ore_of_panels(blocks: BlockModel, array: str, realizations: PanelRealizations, cutoff: float) -> BlockModel:
    result = blocks.copy(deep=False)
    grade = Blocks(blocks).about(array).grade
    for name, values in realizations.at_cutoffs([cutoff], blocks.n_cells).items():
        result.cell_data.set_array(values, f"{grade}_panel_{name}")
    return result


def _with_misclassification(blocks: BlockModel, array: str, result: None, cutoff: float) -> BlockModel:
    return blocks.reserves.misclassification(array, cutoff=cutoff, prefix=array)


METHODS = {
    "kriging": Method(
        filters.Krige,
        costs.of_kriging,
        "Kriging is smooth: it overstates tonnes at low cutoffs and understates them at high ones.",
        search_of_kriging,
        parameters=lambda inputs: {"mask": inputs.mask, "estimated": ESTIMATED},
        is_smooth=True,
        carries_other_grades=True,
        selects_on_value=True,
    ),
    "simulation": Method(
        filters.Simulate,
        costs.of_simulation,
        "Simulation gives the expected recovery with perfect selection of blocks. One realization in ten is below P10 "
        "and one in ten above P90.",
        search_of_scores,
        is_gaussian=True,
        parameters=lambda inputs: {"keep_scores": KEPT_SCORES},
        uncertain=SOURCES,
        carries_other_grades=True,
        joint_filter=filters.Cosimulate,
        selects_on_value=True,
    ),
    "vein": Method(
        filters.KrigeVein,
        costs.of_kriging,
        "Vein kriging divides accumulation by thickness. It selects the whole width, and is smooth.",
        lambda inputs: None,
        defaults={"variogram": "fit"},
        is_smooth=True,
    ),
    "uc": Method(
        filters.UniformConditioning,
        costs.of_uniform_conditioning,
        "Uniform conditioning (uc) spreads each kriged panel into blocks by a Gaussian model.",
        search_of_kriged_panels,
        parameters=lambda inputs: {"panel": inputs.panel},
        defaults={"blast_hole_support": "bench"},
        carries_other_grades=True,
    ),
    "mik": Method(
        filters.IndicatorKrige,
        costs.of_indicator_kriging,
        "Multiple indicator kriging (mik) estimates probabilities at thresholds, and corrects them to block support.",
        search_of_kriging,
    ),
    "multigaussian": Method(
        filters.MultiGaussianKrige,
        costs.of_classes,
        "MultiGaussian kriging makes the assumptions of simulation, one block at a time.",
        search_of_scores,
        is_gaussian=True,
    ),
    "disjunctive": Method(
        filters.DisjunctiveKrige,
        costs.of_classes,
        "Disjunctive kriging assumes only that pairs of normal scores are Gaussian.",
        search_of_scores,
        is_gaussian=True,
    ),
    "panel_lu": Method(
        filters.SimulatePanels,
        costs.of_panel_lu,
        "Panel LU simulates each panel exactly and alone, with perfect selection.",
        search_of_simulated_panels,
        is_gaussian=True,
        parameters=lambda inputs: {
            "panel": inputs.panel,
            "density": inputs.varying_density,
            "_keeps_realizations": True,
        },
        uncertain=(HISTOGRAM, VARIOGRAM),
        at_cutoff=_with_ore_of_panels,
    ),
    "grade_control": Method(
        filters.SimulateGradeControl,
        costs.of_grade_control,
        "Only grade control is what the mill receives when blocks are selected on estimates from blast holes. The "
        "other distributions assume perfect selection.",
        search_of_simulated_panels,
        is_gaussian=True,
        parameters=lambda inputs: {"control_variogram": inputs.grade_variogram.model},
        at_cutoff=_with_misclassification,
    ),
}
