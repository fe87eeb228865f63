"""Parameters that belong together, such as the tails of a histogram, as one value that a filter includes."""

from typing import Any, ClassVar, TypeVar

from pv_reserves.filters._core.parameters import Parameter

Same = TypeVar("Same", bound="Group")  # typing.Self needs Python 3.11, and ParaView 5.13 has 3.10.


class Group:
    """A subclass declares parameters as a filter does, and may include other groups.

    A filter includes a group with a line such as `_tails = Tails()`. Users then see the group's parameters as the
    filter's own. The filter reads `self._tails` to get their current values, which it passes to the shared steps.
    """

    heading: ClassVar[str | None] = None
    """The heading under which ParaView's panel shows the parameters."""

    def __init__(self, **values: Any) -> None:
        self._values = values

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return {name: p.but(heading=p.heading or cls.heading) for name, p in declared_in(cls).items()}

    def __get__(self: Same, holder: Any, owner: type | None = None) -> Same:
        if holder is None:
            return self
        return type(self)(**{name: holder._values.get(name, p.default) for name, p in _held(self, holder).items()})

    def replace(self: Same, **values: Any) -> Same:
        """A copy that has other values of some parameters."""
        return type(self)(**self._values | values)


def _held(group: Group, holder: Any) -> dict[str, Parameter]:
    """The holder's declarations of a group's parameters, whose defaults may differ from the group's."""
    declarations = holder.parameters()
    return {name: declarations[name] for name in group.parameters()}


def declared_in(owner: type) -> dict[str, Parameter]:
    """The parameters in the body of a class, with those of its groups. A later one replaces an earlier of its name."""
    found: dict[str, Parameter] = {}
    for name, member in vars(owner).items():
        if isinstance(member, Parameter):
            found[name] = member
        elif isinstance(member, Group):
            found |= member.parameters()
    return found
