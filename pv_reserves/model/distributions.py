"""The grades of a block model as they are counted: one estimate for each block, or many equally likely ones."""

from typing import NamedTuple

from pv_reserves.errors import InputError
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.compiled import Array


class Distribution(NamedTuple):
    """Equally likely grades for each block. A single estimate is a distribution of one."""

    name: str
    grades: Array  # (block, component)
    known: Array
    about: Description
    selection: Array | None = None  # the estimate that each grade will be selected on, if not on itself
    factors: Array | None = None  # on the tonnes of each block in each realization, if the boundary is uncertain

    @property
    def grade(self) -> str:
        """The name that results start with."""
        return self.about.grade or self.name

    @property
    def metal(self) -> str:
        """The name of what it is a grade of, whether or not the samples had a top cut."""
        return self.about.metal_of(self.name)

    @property
    def link(self) -> str | None:
        """A text that is equal for the arrays whose components belong together."""
        return self.about.simulated_with

    @property
    def joint(self) -> bool:
        return bool(self.about.joint)

    @property
    def unit(self) -> str | None:
        return self.about.unit

    @property
    def is_single(self) -> bool:
        """Whether it is one estimate per block, and not a spread of grades."""
        return bool(self.grades.shape[1] == 1)

    @property
    def means(self) -> Array:
        return self.grades[:, 0] if self.is_single else self.grades.mean(axis=1, dtype=float)

    def inherited(self) -> Description:
        """The description of a grade made from this one."""
        about = self.about
        return Description(
            grade=self.grade, metal=about.metal, unit=about.unit, proportion=about.proportion, support=about.support
        )

    def require_joint(self, purpose: str) -> None:
        if self.joint:
            return
        if self.is_single:
            reason = "is a single estimate. Simulate to get realizations"
        elif self.about.joint is not None:
            reason = "describes each block alone: its components say nothing of how blocks vary together"
        else:
            reason = "is not marked as such. If each component is one realization, say so with mark_distribution"
        raise InputError(f"{purpose} needs joint realizations, and {self.name!r} {reason}.")
