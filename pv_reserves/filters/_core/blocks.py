"""Block models as filters see them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata, vtk
from pv_reserves.filters._core.data import Data
from pv_reserves.geostats.reserves.recovery import known
from pv_reserves.geostats.spatial.geometry import Counts, Grid, counts
from pv_reserves.runtime import memory
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array

GHOSTS = "vtkGhostType"
HIDDEN_CELL = 32
SHOWN_AS = {"_mean": "the mean", "_r1": "the first realization"}
"""The endings of the arrays by which ParaView shows a distribution, and what each holds of it."""

MOST_BLOCKS = 500_000_000


class Distribution(NamedTuple):
    """Equally likely grades for each block. A single estimate is a distribution of one."""

    name: str
    grades: Array  # (block, component)
    known: Array
    about: dict[str, Any]
    selection: Array | None = None  # the estimate that each grade will be selected on, if not on itself
    factors: Array | None = None  # on the tonnes of each block in each realization, if the boundary is uncertain

    @property
    def grade(self) -> str:
        """The name that results start with."""
        return str(self.about.get("grade", self.name))

    @property
    def metal(self) -> str:
        """The name of what it is a grade of, whether or not the samples had a top cut."""
        return self.grade.removesuffix("_capped")

    @property
    def link(self) -> str | None:
        """A text that is equal for the arrays whose components belong together."""
        return self.about.get("simulated_with")

    @property
    def joint(self) -> bool:
        return bool(self.about.get("joint"))

    @property
    def unit(self) -> str | None:
        return self.about.get("unit")

    @property
    def is_single(self) -> bool:
        """Whether it is one estimate per block, and not a spread of grades."""
        return bool(self.grades.shape[1] == 1)

    @property
    def means(self) -> Array:
        return self.grades[:, 0] if self.is_single else self.grades.mean(axis=1, dtype=float)

    def inherited(self) -> dict[str, Any]:
        """The metadata of a grade made from this one."""
        return {key: self.about.get(key) for key in ("unit", "proportion", "support")} | {"grade": self.grade}

    def require_joint(self, purpose: str) -> None:
        if self.joint:
            return
        if self.is_single:
            reason = "is a single estimate. Simulate to get realizations"
        elif "joint" in self.about:
            reason = "describes each block alone: its components say nothing of how blocks vary together"
        else:
            reason = "is not marked as such. If each component is one realization, say so with mark_distribution"
        raise InputError(f"{purpose} needs joint realizations, and {self.name!r} {reason}.")


class Blocks(Data):
    noun = "block model"
    vtk_types = ("vtkImageData",)
    association = "cell"

    newest_distribution: str | None = None

    @classmethod
    def on(cls, grid: Grid) -> "Blocks":
        if grid.count > MOST_BLOCKS:
            raise InputError(
                f"A model of {' x '.join(map(str, grid.shape))} blocks is beyond the limit of {MOST_BLOCKS:,}. "
                "Use larger blocks, and look for a stray coordinate in the data."
            )
        image = vtk.vtkImageData()
        image.SetDimensions(*(count + 1 for count in grid.shape))
        image.SetOrigin(*grid.origin)
        image.SetSpacing(*grid.size)
        image.SetDirectionMatrix(*grid.direction.ravel())
        return cls(image)

    @classmethod
    def wrap(cls, data: Any, warn: Callable[[str], None]) -> "Blocks":
        """Blocks that ParaView hides only because they are empty still count, as ground that is not estimated."""
        blocks = cls(data, warn)
        if not blocks.about(GHOSTS).get("hides_empty"):
            return blocks
        whole = blocks.copy()
        whole.attributes.RemoveArray(GHOSTS)
        del whole.metadata["arrays"][GHOSTS]
        metadata.write(whole.vtk, whole.metadata)
        return whole

    @cached_property
    def grid(self) -> Grid:
        extent = np.reshape(self.vtk.GetExtent(), (3, 2))
        shape = extent[:, 1] - extent[:, 0]
        size = np.array(self.vtk.GetSpacing())
        matrix = self.vtk.GetDirectionMatrix()
        direction = np.array([[matrix.GetElement(row, column) for column in range(3)] for row in range(3)])
        if (shape < 1).any() or not (size > 0).all():
            raise InputError(
                f"The block model has {tuple(shape.tolist())} blocks of size {tuple(size.tolist())}, and so no volume. "
                "Make it with block_model; a 2-D model is one layer of blocks."
            )
        if not np.allclose(direction.T @ direction, np.eye(3), atol=1e-5):
            raise InputError("The block model's axes are skewed or scaled. Its direction matrix must be a rotation.")
        return Grid(np.array(self.vtk.GetOrigin()) + direction @ (extent[:, 0] * size), size, counts(shape), direction)

    def __getitem__(self, name: str) -> Array:
        if name not in self and self.vtk.GetPointData().HasArray(name):
            raise InputError(
                f"{name!r} is point data, and a block model holds cell data. Convert it, or store it per block."
            )
        return super().__getitem__(name)

    @property
    def estimates(self) -> list[str]:
        """The array that each method has added."""
        return [name for name in self.names if self.about(name).get("method")]

    @property
    def flags(self) -> list[str]:
        """The arrays that `flag` has added, the newest first."""
        steps = [step for step in self.metadata["history"] if step["filter"] == "Flag" and "volume" in step["results"]]
        names = dict.fromkeys(step["parameters"]["name"] for step in reversed(steps))
        return [name for name in names if name in self]

    def shown_by(self, name: str) -> tuple[str, str] | None:
        """If an array only shows a distribution, the name of that and what the array holds of it."""
        for ending, part in SHOWN_AS.items():
            whole = name.removesuffix(ending)
            if whole != name and whole in self and "joint" in self.about(whole):
                return whole, part
        return None

    def describe_block(self, cell: int) -> str:
        return f"block {tuple(self.grid.indices(np.array([cell]))[0].tolist())}"

    def _per_block(self, given: str | float) -> Array:
        """The named array, or one number for every block."""
        return self.numbers(given) if isinstance(given, str) else np.full(self.grid.count, float(given))

    def proportions(self, given: str | float | None) -> Array:
        """The share of each block that counts, from an array or a number. Hidden cells have none."""
        share = self._per_block(1.0 if given is None else given)
        invalid = np.flatnonzero(~((share >= 0) & (share <= 1 + 1e-6)))
        if invalid.size:
            cell = invalid[0]
            raise InputError(
                f"{given!r} is {share[cell]:g} in {self.describe_block(cell)}. A mask or proportion runs from 0 to 1; "
                "make one from codes or percentages first."
            )
        if GHOSTS in self:
            share[self[GHOSTS] & HIDDEN_CELL > 0] = 0
        return np.minimum(share, 1)

    def chosen(self, mask: str | None) -> Array:
        """The blocks to work on, if there is room for a few arrays of results."""
        remedy = "Use larger blocks, and look for a stray coordinate in the data."
        memory.require(120.0 * self.grid.count, f"A model of {self.grid.count:,} blocks", remedy)
        cells = np.flatnonzero(self.proportions(mask))
        if not len(cells):
            raise InputError(
                f"The mask {mask!r} is zero in every block. Check that its wireframe meets the block model."
            )
        return cells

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
        impossible = np.flatnonzero(needed & ~((density > 0) & (density <= 23)))
        if impossible.size:
            cell = impossible[0]
            raise InputError(
                f"The density is {density[cell]:g} in {self.describe_block(cell)}. Give every block that counts "
                "a density in tonnes per cubic metre, such as 2.7, whatever the unit of length."
            )
        unusual = density[needed & ((density < 0.9) | (density > 8))]
        if unusual.size:
            self.warn(f"A density of {unusual[0]:g} is unusual for rock. It must be in t/m³, also for a model in feet.")
        return np.where(needed, density, 0)

    def distribution(self, name: str) -> Distribution:
        values = self.numeric(name, self[name])
        precision = np.float32 if values.dtype == np.float32 else np.float64
        grades = values.reshape(self.grid.count, -1).astype(precision, copy=False)
        about = self.about(name)
        if about.get("components", 1) != grades.shape[1]:
            about = {}  # The array has been replaced since.
        if "categories" in about:
            raise InputError(f"{name!r} holds rock types, not grades. Use their probabilities, or merge_domains.")
        if "scales" in about:
            raise InputError(f"{name!r} holds factors on the tonnes, not grades. Use {about['scales']!r}.")
        present = known(grades)
        if not present.any():
            raise InputError(f"{name!r} is missing in every block. Check the step that made it.")
        selection = self._partner(about.get("selected_by"), grades, f"{name!r} is selected on")
        factors = self._partner(about.get("scaled_by"), grades, f"{name!r} has its uncertain boundary in")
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
        mask = distribution.about.get("proportion")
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

    def labels(self, name: str, cells: Array) -> tuple[Array, Array]:
        """The distinct values of an array among the given cells, and each block's code into them."""
        values = self.scalars(name)[cells]
        if values.dtype.kind == "f" and (values != np.round(values)).any():
            first = np.argmax(values != np.round(values))
            raise InputError(
                f"{name!r} is {values[first]:g} in {self.describe_block(cells[first])}. Labels are text or whole "
                "numbers, and every block that counts needs one. Pass an array of proportions as proportion instead."
            )
        codes = np.full(self.grid.count, -1)
        distinct, codes[cells] = np.unique(values, return_inverse=True)
        return distinct, codes

    def volumes(self, given: str | Counts, cells: Array) -> Array:
        """The number of each block's panel or production volume, from an array of labels or from its size in blocks."""
        return self.labels(given, cells)[1] if isinstance(given, str) else self.grid.parents(given)

    def add_at(self, name: str, cells: Array, values: Array, **about: Any) -> None:
        """Attach values of some blocks. The rest are NaN, or 0 in an array of counts."""
        blank = np.nan if values.dtype.kind == "f" else 0
        everywhere = np.full((self.grid.count, *values.shape[1:]), blank, values.dtype)
        everywhere[cells] = values
        self.add(name, everywhere, **about)

    def add_classes(self, name: str, cells: Array, grades: Array, **about: Any) -> None:
        """Attach a distribution of some blocks that says nothing of how they vary together."""
        everywhere = np.full((self.grid.count, grades.shape[1]), np.nan, np.float32)
        everywhere[cells] = grades
        self.add_distribution(name, everywhere, joint=False, **about)

    def add_distribution(self, name: str, grades: Array, *, joint: bool, **about: Any) -> None:
        self.add(name, grades, components=grades.shape[1], joint=joint, **about)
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
