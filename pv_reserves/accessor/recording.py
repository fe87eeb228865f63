"""Note which filters a piece of code runs, and on what, so that another program can repeat them as a pipeline."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.base import Filter


@dataclass(frozen=True, eq=False)
class Step:
    """One run of a filter. A step without a filter stands for a data set that came from elsewhere."""

    output: Any
    kind: type[Filter] | None
    parameters: Mapping[str, Any]
    inputs: Sequence["Step | None"]


@dataclass(frozen=True)
class Branch:
    """The steps of one domain that are worth a look."""

    name: str | None
    blocks: Step
    tonnage: Step  # The table of the method of the statement.
    charts: Sequence[Step]


@dataclass(frozen=True)
class Scene:
    """A study as the ends of its pipelines."""

    drilling: Step
    branches: Sequence[Branch]
    cutoff: float
    files: Mapping[Step, Path]  # The files that hold the data of some steps without a filter.


def _state_of(data: Any) -> object:
    """Something that changes when a data set is edited in place."""
    if not hasattr(data, "GetCellData"):
        return None
    groups = (data.GetPointData(), data.GetCellData())
    arrays = [group.GetAbstractArray(number) for group in groups for number in range(group.GetNumberOfArrays())]
    return [(array.GetName(), array.GetMTime()) for array in arrays], metadata.read(data)


class Recording:
    def __init__(self) -> None:
        self._steps: dict[int, tuple[Step, object]] = {}

    def note(self, algorithm: Filter, inputs: Sequence[Any], output: Any) -> None:
        parameters = {name: getattr(algorithm, name) for name in algorithm.parameters()}
        before = [None if data is None else self.step_of(data) for data in inputs]
        self._keep(Step(output, type(algorithm), parameters, before))

    def step_of(self, data: Any) -> Step:
        """The step that gives these data as they now are."""
        step, state = self._steps.get(id(data), (None, None))
        if step is None or state != _state_of(data):
            step = Step(data, None, {}, ())
            self._keep(step)
        return step

    def _keep(self, step: Step) -> None:
        # The step holds its output, so no other object can take that id.
        self._steps[id(step.output)] = (step, _state_of(step.output))


current: ContextVar[Recording | None] = ContextVar("recording", default=None)


@contextmanager
def recording() -> Iterator[Recording]:
    """Record every accessor method and reader that is called meanwhile."""
    record = Recording()
    token = current.set(record)
    try:
        yield record
    finally:
        current.reset(token)
