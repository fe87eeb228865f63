"""The filter that joins grades by simulated rock type."""

import numpy as np

from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import ArrayName, Names
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.other_grades import new_link
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array


class MergeDomains(Filter):
    """In each realization, give every block the grade of the rock type that it has there.

    Simulate the grade of each type over the whole model first: from that type's samples, with its name as the `prefix`
    and a seed of its own. The risk band then includes where the contacts are.

    For several metals, merge each in turn. They stay joint if, in every type, they were simulated together or are all
    constants.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the realizations as `<grade>_merged`.

    Examples
    --------
    Here the marble is taken to be barren.

    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.simulated().reserves.simulate_categories(
    ...     pvr.examples.samples(), "rock", variograms="1 spherical(60)", realizations=50, seed=1
    ... )
    >>> blocks = blocks.reserves.merge_domains("rock_sim", grades={"skarn": "CU_sim", "marble": "0"})
    >>> print(f"{blocks['CU_sim'].mean():.1f} {blocks['CU_merged'].mean():.1f}")
    0.7 0.4
    """

    called_as = Call("merge_domains", "categories")
    inputs = (BLOCKS,)
    categories = ArrayName("The realizations of the rock type, from SimulateCategories.")
    grades = Names("For each type, the array of its realizations, or a constant grade such as '0'.")
    prefix = common.PREFIX

    def execute(self, blocks: Blocks) -> Blocks:
        codes = blocks[self.categories].reshape(blocks.count, -1)
        merged = np.full(codes.shape, np.nan, np.float32)
        sources: dict[str, Distribution] = {}
        for code, name in enumerate(self._types(blocks), 1):
            given = self.grades[name]
            here = codes == code
            if given not in blocks and given.replace(".", "", 1).isdigit():
                merged[here] = float(given)
                continue
            source = blocks.distribution(given)
            source.require_joint("Merging domains")
            if source.grades.shape != codes.shape or np.isnan(source.grades[here]).any():
                raise InputError(f"Simulate {given!r} in the mask of {self.categories!r}, with as many realizations.")
            np.copyto(merged, source.grades, where=here)
            sources[given] = source
            if source.factors is not None:
                self._log.warn(
                    f"The merged grades leave out the uncertain boundary that {given!r} was simulated with. Their risk "
                    "band has only the contacts between the simulated rock types."
                )
        if not sources:
            raise InputError("grades are all constants. Give at least one array of realizations.")
        seeds = [source.about.seed for source in sources.values() if source.about.seed is not None]
        if len(set(seeds)) < len(seeds):
            self._log.warn(
                "Some domains were simulated with the same seed, so their grades vary together. Give each its own."
            )

        first = next(iter(sources.values()))
        about = first.inherited().but(
            proportion=blocks.about(self.categories).proportion,
            unit=combined_unit("unit of grade", *(source.unit for source in sources.values())),
            simulated_with=self._link(codes, sources),
        )
        result = blocks.copy()
        result.add_distribution(f"{self.prefix or first.grade}_merged", merged, about, joint=True, method="merged")
        return result

    def _link(self, codes: Array, sources: dict[str, Distribution]) -> str | None:
        """Merged grades are joint if they have the same rock types, and each type's grades are joint or constant."""
        if not all(source.link for source in sources.values()):
            return None
        links = {name: sources[given].link for name, given in sorted(self.grades.items()) if given in sources}
        return f"{new_link(codes)} {links}"

    def _types(self, blocks: Blocks) -> list[str]:
        """The rock types in the order of their numbers. Each must have a grade."""
        names = blocks.about(self.categories).categories
        if not names:
            raise InputError(f"{self.categories!r} holds no rock types. Give the `_sim` array of simulate_categories.")
        for name in self.grades:
            choice("A key of grades", name, names)
        lacking = [name for name in names if name not in self.grades]
        if lacking:
            raise InputError(f"grades lacks {some(lacking)}. Give each type an array, or a constant grade such as '0'.")
        return names
