"""The filter that shows how a grade changes across a logged contact."""

import numpy as np

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError, some
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import IN_LENGTH, ArrayName, Number, Texts
from pv_reserves.filters._core.samples import CodeMatch
from pv_reserves.filters._steps.populations import ASSAYED, BLANK, Population, codes_of, population
from pv_reserves.geostats.domains.contact_profile import distances_to_contacts
from pv_reserves.geostats.histograms.description import values_at_shares
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.geostats.validation.statistics import weighted_means
from pv_reserves.runtime.compiled import Array

STEPS = 10


class ContactPlot(Filter):
    """Tabulate the mean grade against the distance from a contact, along the holes, in ten steps to each side.

    A jump at the contact calls for a hard boundary between two domains, and a gradual change for a soft one. Each
    interval counts once, by its length, at the distance from its middle to the nearest contact of its own run. Ground
    without a code is on neither side. Drillholes show a sharper contact than composites that straddle it.

    Returns
    -------
    pandas.DataFrame
        A row for each step that has assays, with the `distance` of its middle, which is negative inside. It names the
        `side`, and has the `mean` grade, the `count` of intervals and their `length`. The history has the number of
        `contacts`, and the `inside` and `step` that were used.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> holes = pvr.examples.drillholes()
    >>> holes["zone"] = ["oxide" if top < 10 else "fresh" for top in holes["from"]]
    >>> table = holes.reserves.contact_plot("CU", "zone", inside="oxide")
    >>> table.query("-5 < distance < 5")[["distance", "side", "mean", "count"]].round(2).reset_index(drop=True)
       distance   side  mean  count
    0     -3.75  oxide  0.86     25
    1     -1.25  oxide  0.87     25
    2      1.25  fresh  0.87     25
    3      3.75  fresh  0.76     25
    """

    called_as = Call("contact_plot", "grade", "by")
    inputs = (ASSAYED._replace(help="Drillholes, or their composites."),)
    produces = Table
    grade = ArrayName("The grade.")
    by = ArrayName("An array of codes, such as the rock type.")
    inside = Texts("The codes on one side of the contact. By default, the code with the most metal.", None)
    outside = Texts("The codes on the other side. By default, all the others.", None)
    step = Number("The width of a class of distance. By default, the usual length.", None, POSITIVE, unit=IN_LENGTH)

    def execute(self, data: Data) -> Table:
        if not all(name in data for name in ("hole", "from", "to")):
            raise InputError("A contact plot needs 'hole', 'from' and 'to'. Give drillholes or their composites.")
        # Declustering weights stand for ground around a sample, which says nothing of a distance along its hole.
        assayed = population(data, self.grade, self._log, declustered=False)
        codes = codes_of(data, self.by)
        inside, outside = self._sides(data, codes, assayed)
        names = some(inside, 4), some(outside, 4) if self.outside or len(outside) == 1 else "other codes"
        sides = np.isin(codes, outside).astype(int) - np.isin(codes, inside)
        distances, contacts = distances_to_contacts(
            data.scalars("hole"), data.numbers("from"), data.numbers("to"), sides
        )
        if not contacts:
            raise InputError(f"In {self.by}, {names[0]} and {names[1]} meet in no hole. Choose other codes.")

        step = self.step or rounded(float(values_at_shares(assayed.lengths, assayed.lengths, 0.5)), 2)
        near = assayed.taken(distances[assayed.rows] < STEPS * step)
        if not len(near.rows):
            raise InputError(f"There is no {self.grade} within {STEPS * step:g} of a contact. Raise step.")
        classes = np.floor(distances[near.rows] / step) + 0.5
        middles, index = np.unique(sides[near.rows] * classes * step, return_inverse=True)
        self._log.record(contacts=contacts, inside=inside, step=step)
        return Table.of(
            {
                "distance": middles,
                "side": np.where(middles < 0, *names),
                "mean": weighted_means(index, near.values, near.lengths, len(middles)),
                "count": np.bincount(index),
                "length": np.bincount(index, near.lengths),
            }
        )

    def _sides(self, data: Data, codes: Array, assayed: Population) -> tuple[list[str], list[str]]:
        present = [str(code) for code in np.unique(codes) if code != BLANK]
        inside = CodeMatch.of(data.scalars(self.by), self.inside or ()).wanted
        outside = CodeMatch.of(data.scalars(self.by), self.outside or ()).wanted
        absent = [code for code in inside + outside if code not in present]
        if absent:
            raise InputError(f"No interval has {self.by} = {some(absent)}. The codes are {some(present, 20)}.")
        if set(inside) & set(outside):
            raise InputError(f"{some(sorted(set(inside) & set(outside)))} is both inside and outside. Choose one side.")
        free = [code for code in present if code not in inside + outside]
        if not inside and free:
            metal = assayed.lengths * assayed.values
            assayed_codes = codes[assayed.rows]
            inside = [max(free, key=lambda code: metal[assayed_codes == code].sum())]
        outside = outside or [code for code in free if code not in inside]
        if not (inside and outside):
            raise InputError(f"A contact needs a code on each side, and {self.by} has {some(present, 20) or 'none'}.")
        return inside, outside
