"""Block models as filters see them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pv_reserves import units
from pv_reserves.errors import InputError
from pv_reserves.filters._core import geometry, metadata
from pv_reserves.filters._core.data import Data, to_vtk
from pv_reserves.geostats.reserves.recovery import known
from pv_reserves.geostats.spatial.geometry import Counts, Grid
from pv_reserves.model.arrays import UNDESCRIBED, Description
from pv_reserves.model.blocks import MOST_BLOCKS, Layout
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime import memory
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array

GHOSTS = "vtkGhostType"
HIDDEN_CELL = 32

BYTES_OF_RESULTS = 120.0
"""For each block: its centre, and the dozen arrays of double precision that kriging holds at once."""


class Blocks(Data):
    noun = "block model"
    vtk_types = ("vtkImageData", "vtkUnstructuredGrid")
    association = "cell"

    newest_distribution: str | None = None

    @classmethod
    def on(cls, blocks: Grid | Layout) -> "Blocks":
        """An empty model. That of a grid is dense."""
        layout = blocks if isinstance(blocks, Layout) else Layout(blocks)
        empty = cls(geometry.data_set_of(layout))
        empty.layout = layout
        return empty

    @staticmethod
    def recognizes(data: Any) -> bool:
        return bool(data.IsA("vtkImageData")) or geometry.is_sparse(data)

    @classmethod
    def wrap(cls, data: Any, warn: Callable[[str], None]) -> "Blocks":
        """Blocks that ParaView hides only because they are empty still count, as ground that is not estimated."""
        blocks = cls(data, warn)
        if not blocks.about(GHOSTS).hides_empty:
            return blocks
        whole = blocks.copy()
        whole.remove(GHOSTS)
        metadata.write(whole.vtk, whole.metadata)
        return whole

    @cached_property
    def layout(self) -> Layout:
        return geometry.layout_of(self.vtk, self.metadata)

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def count(self) -> int:
        """The number of blocks that the model holds, which for a sparse one is less than that of its grid."""
        return self.layout.count

    def copy(self) -> "Blocks":
        copied = super().copy()
        copied.layout = self.layout
        return copied

    def on_layout(self, layout: Layout) -> "Blocks":
        """The same model with other cells of its grid. Blocks that it did not have hold no grade and no ground."""
        result = Blocks.on(layout)
        result.warn = self.warn
        result.vtk.GetFieldData().ShallowCopy(self.vtk.GetFieldData())
        result.metadata = metadata.on_grid(self.metadata, None if layout.is_dense else layout.grid)
        rows = layout.rows_of(self.layout.cells)
        kept = rows >= 0
        for name in self.names:
            values = self[name]
            everywhere = np.full((layout.count, *values.shape[1:]), self._blank(name), values.dtype)
            everywhere[rows[kept]] = values[kept]
            array = to_vtk(name, everywhere)
            array.CopyComponentNames(self.attributes.GetAbstractArray(name))
            result.attributes.AddArray(array)
        if self.active_name is not None:
            result.attributes.SetActiveScalars(self.active_name)
        return result

    def dense(self, remedy: str, extra_bytes: float = 0) -> "Blocks":
        """The model with all the cells of its grid, if there is memory for that and for `extra_bytes` with each."""
        if self.layout.is_dense:
            return self.copy()
        count = self.grid.count
        job = f"A dense model of {count:,} blocks"
        if count > MOST_BLOCKS:
            raise InputError(f"{job} is beyond the limit of {MOST_BLOCKS:,}. {remedy}")
        memory.require((sum(self[name][:1].nbytes for name in self.names) + extra_bytes) * count, job, remedy)
        return self.on_layout(Layout(self.grid))

    def occupied(self) -> Array:
        """The rows in which any array holds more than it would in a block that is not there."""
        found = np.zeros(self.count, bool)
        for name in self.names:
            values = self[name].reshape(self.count, -1)
            differs = values != self._blank(name)
            found |= (differs & ~np.isnan(values) if values.dtype.kind == "f" else differs).any(axis=1)
        return np.flatnonzero(found)

    def _blank(self, name: str) -> Any:
        """What an array holds in a block that is not there."""
        about = self.about(name)
        if about.scales is not None:
            return 1
        is_share = about.kind in ("flag", "share") or about.error_of is not None
        is_share |= any(self.about(other).proportion == name for other in self.names)
        return np.nan if self[name].dtype.kind == "f" and not is_share else self[name].dtype.type()

    def __getitem__(self, name: str) -> Array:
        if name not in self and self.vtk.GetPointData().HasArray(name):
            raise InputError(
                f"{name!r} is point data, and a block model holds cell data. Convert it, or store it per block."
            )
        return super().__getitem__(name)

    @property
    def estimates(self) -> list[str]:
        """The array that each method has added."""
        return [name for name in self.names if self.about(name).method]

    @property
    def flags(self) -> list[str]:
        """The arrays that `flag` has added, the newest first."""
        described = reversed(self.metadata["arrays"])
        return [name for name in described if name in self and self.about(name).kind == "flag"]

    def localized_of(self, distribution: str) -> str:
        """The array of the localized grades of a distribution, which the model must have."""
        return next(name for name in self.names if self.about(name).localizes == distribution)

    def describe_block(self, row: int) -> str:
        return f"block {tuple(self.layout.indices(np.array([row]))[0].tolist())}"

    def _per_block(self, given: str | float) -> Array:
        """The named array, or one number for every block."""
        return self.numbers(given) if isinstance(given, str) else np.full(self.count, float(given))

    def proportions(self, given: str | float | None) -> Array:
        """The share of each block that counts, from an array or a number. Hidden cells have none."""
        share = self._per_block(1.0 if given is None else given)
        invalid = np.flatnonzero(~((share >= 0) & (share <= 1 + 1e-6)))
        if invalid.size:
            row = invalid[0]
            raise InputError(
                f"{given!r} is {share[row]:g} in {self.describe_block(row)}. A mask or proportion runs from 0 to 1; "
                "make one from codes or percentages first."
            )
        if GHOSTS in self:
            share[self[GHOSTS] & HIDDEN_CELL > 0] = 0
        return np.minimum(share, 1)

    def chosen(self, mask: str | None) -> Array:
        """The rows to work on, if there is memory for a few arrays of results."""
        require_memory_for_results(self.layout)
        rows = np.flatnonzero(self.proportions(mask))
        if not len(rows):
            raise InputError(
                f"The mask {mask!r} is zero in every block. Check that its wireframe meets the block model."
            )
        return rows

    def to_estimate(self, mask: str | None) -> Array:
        """The blocks that are to get grades. A user who has flagged some of them seldom means all."""
        if mask is None and self.flags:
            flag = self.flags[0]
            inside = self.numbers(flag).mean()
            if inside < 0.999:
                self.warn(
                    f"With no mask, the whole model is estimated, though only {inside:.0%} of it is in {flag!r}. "
                    f"Its tonnes will count all that ground. To keep within the flag, set the mask to {flag!r}."
                )
        return self.chosen(mask)

    def densities(self, given: str | float, needed: Array) -> Array:
        """The density of each block, which must be plausible where `needed` and is zero elsewhere."""
        return self.plausible_densities(self._per_block(given), needed)

    def plausible_densities(self, density: Array, needed: Array) -> Array:
        impossible = np.flatnonzero(needed & ~units.is_possible_density(density))
        if impossible.size:
            row = impossible[0]
            raise InputError(
                f"The density is {density[row]:g} in {self.describe_block(row)}. Give every block that counts "
                "a density in tonnes per cubic metre, such as 2.7, whatever the unit of length."
            )
        unusual = density[needed & ~units.is_usual_density(density)]
        if unusual.size:
            self.warn(f"A density of {unusual[0]:g} is unusual for rock. It must be in t/m³, also for a model in feet.")
        return np.where(needed, density, 0)

    def distribution(self, name: str) -> Distribution:
        values = self.numeric(name, self[name])
        precision = np.float32 if values.dtype == np.float32 else np.float64
        grades = values.reshape(self.count, -1).astype(precision, copy=False)
        about = self.about(name)
        if (about.components or 1) != grades.shape[1]:
            about = UNDESCRIBED  # The array has been replaced since.
        if about.categories is not None:
            raise InputError(f"{name!r} holds rock types, not grades. Use their probabilities, or merge_domains.")
        if about.scales is not None:
            raise InputError(f"{name!r} holds factors on the tonnes, not grades. Use {about.scales!r}.")
        present = known(grades)
        if not present.any():
            raise InputError(f"{name!r} is missing in every block. Check the step that made it.")
        selection = self._partner(about.selected_by, grades, f"{name!r} is selected on")
        factors = self._partner(about.scaled_by, grades, f"{name!r} has its uncertain boundary in")
        return Distribution(name, grades, present, about, selection, factors)

    def _partner(self, partner: str | None, grades: Array, relation: str) -> Array | None:
        """An array that has a value for each of the `grades`."""
        if partner is None:
            return None
        if partner not in self or self[partner].size != grades.size:
            raise InputError(f"{relation} {partner!r}, which is gone or changed. Keep the two together.")
        return self[partner].reshape(grades.shape)

    def proportions_for(self, distribution: Distribution, given: str | float | None) -> Array:
        """The share of each block that counts: as given, or else by the mask that the grades were estimated in."""
        mask = distribution.about.proportion
        if given is None:
            if mask and mask not in self:
                raise InputError(
                    f"{distribution.name!r} was estimated within {mask!r}, which the block model no longer has. "
                    "Name the array of proportions, or count whole blocks with proportion=1."
                )
            return self.proportions(mask)
        share = self.proportions(given)
        if mask and mask != given and mask in self:
            within = np.minimum(share, self.proportions(mask))[distribution.known].sum()
            excess = share[distribution.known].sum() / nan_if_zero(within) - 1
            if excess > 1e-6:
                self.warn(
                    f"proportion={given!r} counts {excess:.1%} more ground than {mask!r}, in which {distribution.name} "
                    f"was estimated, and gives it the same grades. To stay inside, flag with within={mask!r}."
                )
        return share

    def labels(self, name: str, rows: Array) -> tuple[Array, Array]:
        """The distinct values of an array among the given rows, and each block's code into them."""
        values = self.scalars(name)[rows]
        if values.dtype.kind == "f" and (values != np.round(values)).any():
            first = np.argmax(values != np.round(values))
            raise InputError(
                f"{name!r} is {values[first]:g} in {self.describe_block(rows[first])}. Labels are text or whole "
                "numbers, and every block that counts needs one. Pass an array of proportions as proportion instead."
            )
        codes = np.full(self.count, -1)
        distinct, codes[rows] = np.unique(values, return_inverse=True)
        return distinct, codes

    def volumes(self, given: str | Counts, rows: Array) -> Array:
        """The number of each block's panel or production volume, from an array of labels or from its size in blocks."""
        return self.labels(given, rows)[1] if isinstance(given, str) else self.layout.panels(given)

    def add_at(self, name: str, rows: Array, values: Array, about: Description = UNDESCRIBED, **more: Any) -> None:
        """Attach values of some blocks. The rest are NaN, 0 in an array of counts, or empty text."""
        blank = np.nan if values.dtype.kind == "f" else values.dtype.type()
        everywhere = np.full((self.count, *values.shape[1:]), blank, values.dtype)
        everywhere[rows] = values
        self.add(name, everywhere, about, **more)

    def add_classes(self, name: str, rows: Array, grades: Array, about: Description = UNDESCRIBED, **more: Any) -> None:
        """Attach a distribution of some blocks that says nothing of how they vary together."""
        everywhere = np.full((self.count, grades.shape[1]), np.nan, np.float32)
        everywhere[rows] = grades
        self.add_distribution(name, everywhere, about, joint=False, **more)

    def add_distribution(
        self, name: str, grades: Array, about: Description = UNDESCRIBED, *, joint: bool, **more: Any
    ) -> None:
        self.add(name, grades, about, components=grades.shape[1], joint=joint, **more)
        array = self.attributes.GetArray(name)
        for component in range(grades.shape[1]):
            array.SetComponentName(component, f"{'r' if joint else 'q'}{component + 1}")
        if self.newest_distribution is None:
            self.newest_distribution = name

    def add_factors(self, name: str, factors: Array) -> None:
        """Give the realizations `name` their factors on the tonnes, which only a risk band uses."""
        partner = f"{name}_ground"
        self.add(partner, factors, components=factors.shape[1], scales=name)
        self.describe(name, scaled_by=partner)


def require_memory_for_results(layout: Layout) -> None:
    """Refuse a model that has no memory for the few arrays that any filter adds."""
    remedy = "Use larger blocks, and look for a stray coordinate in the data."
    memory.require(BYTES_OF_RESULTS * layout.count, f"A model of {layout.count:,} blocks", remedy)
