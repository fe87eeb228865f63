"""The filter that adds the metals of each block up to one value."""

import numpy as np

from pv_reserves import units
from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import ArrayNames, Choice, Numbers, Texts
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.other_grades import count_lacking, new_link, partner_of
from pv_reserves.filters._steps.prices import Price
from pv_reserves.geostats.reserves.value import combined, value_factors
from pv_reserves.model import conventions
from pv_reserves.model.distributions import Distribution


class MetalValue(Filter):
    """Work out each block's net smelter return (NSR) or equivalent grade, in each realization.

    The NSR is the sum of grade x price x recovery, in money per tonne of rock. The equivalent grade is the NSR over
    the first metal's price x recovery. The grades must be single estimates, or have been made jointly.

    Each price states the weight that it is for, and each grade its unit, so the filter does all the conversions. For a
    true NSR, give prices net of treatment, refining and freight, and multiply each recovery by the payable share.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model with the value, whose name ends as that of the first array does: `CU_sim` gives `NSR_sim` or
        `CU_equivalent_sim`. It is joint with its grades. In a table of an NSR, `grade` is money per tonne and `metal`
        is money. The currency is that of the prices, or $ if they state none.

    Examples
    --------
    A tonne with 1% of copper holds 10 kg, and 1 g/t of gold is 0.032 ounces.

    >>> import pv_reserves as pvr
    >>> block = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(1, 1, 1), length_unit="m")
    >>> block.cell_data.update({"CU": [1.0], "AU": [1.0]})
    >>> block = block.reserves.metal_value(
    ...     ["CU", "AU"], prices=["9000/t", "2400/oz"], recoveries=[0.9, 0.7], grade_units=["%", "g/t"]
    ... )
    >>> table = block.reserves.grade_tonnage("NSR", cutoffs=20, density=2.5, other_grades=["CU", "AU"])
    >>> table[["grade", "grade_unit", "CU_metal", "CU_metal_unit", "AU_metal", "AU_metal_unit"]].round(1)
       grade grade_unit  CU_metal CU_metal_unit  AU_metal AU_metal_unit
    0  135.0        $/t      25.0             t       2.5            kg
    """

    called_as = Call("metal_value", "grades")
    inputs = (BLOCKS,)
    grades = ArrayNames("The realizations or estimates of the metals, the main one first.")
    prices = Texts("For each metal, its price per t, kg, g, lb or troy oz, such as '4.20/lb' or '2400 USD/oz'.")
    recoveries = Numbers("For each metal, the share that is recovered.", None, Limits(0, 1, above_low=True))
    kind = Choice("A net smelter return, or a grade of the first metal.", ("nsr", "equivalent"), "nsr")
    unestimated = Choice(
        "Where another metal has no grade, the value is missing, or counts it as zero.", ("missing", "zero"), "missing"
    )
    grade_units = Texts("For each metal, the unit of its grade, if the block model does not state it.", None)
    prefix = common.PREFIX.but(help="What the name of the new array starts with. By default, NSR or the equivalent.")

    def execute(self, blocks: Blocks) -> Blocks:
        sources = self._sources(blocks)
        main = sources[0]
        grade_units = self._units(sources)
        prices = [Price.read(text) for text in self.prices]
        currency = combined_unit("currency of the prices", *(price.currency for price in prices)) or "$"
        per_unit = [
            price.per_unit_of(source.name, unit, self._log)
            for price, source, unit in zip(prices, sources, grade_units, strict=True)
        ]
        equivalent = self.kind == "equivalent"
        factors = value_factors(per_unit, self.recoveries or (1.0,) * len(sources), equivalent=equivalent)
        self._log.record(factors=factors)
        others = [np.nan_to_num(one.grades) if self.unestimated == "zero" else one.grades for one in sources[1:]]
        values = combined([main.grades, *others], factors)

        result = blocks.copy()
        link = main.link if main.is_single else main.link or new_link(main.grades)
        for source, unit in zip(sources, grade_units, strict=True):
            result.describe(source.name, unit=unit)
        grade = f"{main.metal}_equivalent" if equivalent else "NSR"
        about = main.inherited().but(
            grade=grade,
            metal=None,
            unit=grade_units[0] if equivalent else units.per_tonne_of(currency),
            value_of=list(self.grades),
            simulated_with=link,
            classes_of=next((one.about.classes_of for one in sources if one.about.classes_of), None),
            panel=main.about.panel,
        )
        name = (self.prefix or grade) + conventions.ending_of(main.name)
        if name in self.grades:
            raise InputError(f"The value would replace {name!r}, which it is made of. Give another prefix.")
        if main.is_single:
            result.add(name, values[:, 0], about)
        else:
            result.describe(main.name, simulated_with=link, components=values.shape[1])
            scaled_by = next((one.about.scaled_by for one in sources if one.factors is not None), None)
            result.add_distribution(name, values, about, joint=main.joint, scaled_by=scaled_by)
        return result

    def _sources(self, blocks: Blocks) -> list[Distribution]:
        count = len(self.grades)
        if len(self.prices) != count or any(len(one) != count for one in (self.recoveries, self.grade_units) if one):
            raise InputError(f"Give one price, and one recovery and unit if any, for each of the {count} grades.")
        if len(set(self.grades)) < count:
            raise InputError(f"grades names an array twice, which would count its metal twice; got {self.grades}.")
        main = blocks.distribution(self.grades[0])
        sources = [main, *(partner_of(blocks, main, name) for name in self.grades[1:])]
        for source in sources:
            if source.selection is not None:
                raise InputError(
                    f"{source.name!r} is selected on grade-control estimates, and its value would be selected "
                    "perfectly. Simulate grade control of an equivalent grade of the samples instead."
                )
            lacking = count_lacking(source, main.known)
            if lacking:
                self._log.warn(
                    f"{lacking:,} blocks have {main.name} and no {source.name}, which is taken as {self.unestimated}."
                )
        return sources

    def _units(self, sources: list[Distribution]) -> list[str]:
        found = []
        for source, given in zip(sources, self.grade_units or [None] * len(sources), strict=True):
            unit = combined_unit(f"unit of {source.name}", given, source.unit)
            if unit is None or unit not in units.METAL:
                raise InputError(
                    f"To be priced, {source.name!r} must be in one of {', '.join(units.METAL)}, and its unit is "
                    f"{unit or 'not stated'}. State the unit of each grade with grade_units."
                )
            found.append(unit)
        return found
