"""The base of every filter. It speaks VTK's pipeline protocol, so that a filter only has to compute."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from pv_reserves._version import __version__
from pv_reserves.errors import DataWarning, InputError, suggest
from pv_reserves.filters._core import metadata, vtk
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.docstrings import Docstring, parameter_entry
from pv_reserves.filters._core.groups import declared_in
from pv_reserves.filters._core.length_units import shared_length_unit
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import REQUIRED, Parameter, camel_case
from pv_reserves.filters._core.ports import Port
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.parallel import reporting_to, serial_blas
from pv_reserves.runtime.tasks import using

Keys = vtk.vtkStreamingDemandDrivenPipeline

_NOT_THE_CALLER = ("pv_reserves", "vtkmodules", "pyvista")

_caller = threading.local()
"""Holds `warnings`, a list, while Python waits in `Filter.Update` and can be told of errors and warnings."""


class Call:
    """How a filter is called as a method of `dataset.reserves`, or as a function if it needs no input.

    The `positional` inputs and parameters come first, in this order. All others are keywords.
    """

    def __init__(self, name: str, *positional: str) -> None:
        self.name = name
        self.positional = positional


class AbortedError(RuntimeError):
    """The update was aborted, and has no result."""


class Filter(vtk.VTKPythonAlgorithmBase):
    """A subclass declares its `inputs`, what it `produces`, its parameters and its groups, and implements `execute`.

    VTK swallows exceptions. Here `Update` raises them, also those of filters upstream. When VTK itself drives the
    update, from a stock filter downstream or from ParaView, they go to its output window and the output is empty.
    """

    called_as: ClassVar[Call]
    inputs: ClassVar[tuple[Port, ...]] = ()
    produces: ClassVar[type[Data] | None] = None
    """None stands for the type of the first input."""

    result: Any = None
    """What the last run found, besides its output. A filter whose callers need that declares a named tuple for it.

    Code reads this, and `used`. The history says the same to people, and no code reads that.
    """
    _declared: ClassVar[dict[str, Parameter]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._declared = declared_in(cls)
        for parameter in cls._declared.values():
            _expose(cls, parameter)
        if "called_as" in vars(cls):
            cls.__doc__ = Docstring.of(cls).with_parameters(map(parameter_entry, cls._declared.values()))

    def __init__(self, **parameters: Any) -> None:
        self._values: dict[str, Any] = {}
        self._error: BaseException | None = None
        self._log = Log(type(self).__name__)
        super().__init__(nInputPorts=len(self.inputs), nOutputPorts=1)
        vtk.mend_rshift()
        for name, value in parameters.items():
            setattr(self, name, value)

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The declarations by name, with those of the filter's groups."""
        found: dict[str, Parameter] = {}
        for owner in reversed(cls.__mro__):
            found |= vars(owner).get("_declared", {})
        return found

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name.startswith("_") or name.endswith("Type") or hasattr(type(self), name)):
            raise InputError(f"{type(self).__name__} has no parameter {name!r}. {suggest(name, self.parameters())}")
        super().__setattr__(name, value)

    @property
    def used(self) -> dict[str, Any]:
        """The parameters of the last run in the types of JSON, with the values that it chose for those left open."""
        names = [name for name in self.parameters() if name != "executor"]
        return metadata.plain({name: self._log.facts.get(name, getattr(self, name)) for name in names})

    def execute(self, *inputs: Any) -> Data:
        """The output, from one wrapped input per port (None for an optional one that is not connected)."""
        raise NotImplementedError

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        """The grid of the output, if that differs from the `grid` of the first input. VTK asks before any data flow."""
        return None

    def _output_type(self, source: Any) -> str:
        """The name of the output's class, given the data on the first input. VTK asks before any data flow."""
        if self.produces is None and source is not None:
            return str(source.GetClassName())
        return (self.produces.vtk_types[0] if self.produces else "vtkPointSet").replace("PointSet", "PolyData")

    def Update(self, *arguments: Any) -> Any:
        """Bring the output up to date, or raise the reason why not."""
        filters = list(_upstream(self))
        for algorithm in filters:
            if algorithm._error is not None:
                # VTK takes a failed run for a finished one.
                algorithm._error = None
                algorithm.Modified()
        outermost = not hasattr(_caller, "warnings")
        pending = vars(_caller).setdefault("warnings", [])
        try:
            result = super().Update(*arguments)
        finally:
            if outermost:
                del _caller.warnings
        for algorithm in filters:
            if algorithm._error is not None:
                raise algorithm._error
        if outermost:
            for message in pending:
                issue(message)
        return result

    def __call__(self, data: Any = None) -> Any:
        """The output for `data` on the first input, or for what is connected there.

        VTK 9.7's own version takes a PyVista data set for an empty sequence, and loses it.
        """
        if data is None:
            self.Update()
        else:
            connection = self.GetInputConnection(0, 0) if self.GetNumberOfInputConnections(0) else None
            # The producer is held meanwhile, because VTK would delete it once it is disconnected.
            producer = None if connection is None else connection.GetProducer()
            try:
                self.SetInputDataObject(0, data)
                self.Update()
            finally:
                self.SetInputConnection(0, None if producer is None else connection)
        output = self.GetOutputDataObject(0).NewInstance()
        output.ShallowCopy(self.GetOutputDataObject(0))
        return output

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        # Types are checked in RequestData, where a wrong one can be explained.
        info.Set(vtk.vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), "vtkDataObject")
        info.Set(vtk.vtkAlgorithm.INPUT_IS_OPTIONAL(), 1)
        return 1

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtk.vtkDataObject.DATA_TYPE_NAME(), "vtkDataObject")
        return 1

    def ProcessRequest(self, request: Any, ins: Any, outs: Any) -> int:
        running = request.Has(Keys.REQUEST_DATA())
        try:
            super().ProcessRequest(request, ins, outs)
            if running:
                self._error = None
        except BaseException as error:
            # Bad input that an earlier pass meets comes up again when the filter runs.
            if running or not isinstance(error, InputError):
                return self._fail(error, outs.GetInformationObject(0).Get(vtk.vtkDataObject.DATA_OBJECT()))
        return 1

    def _fail(self, error: BaseException, output: Any) -> int:
        self._error = error
        if output is not None:
            output.Initialize()
        if hasattr(_caller, "warnings"):
            return 1  # Update raises it; a 0 would only add VTK's own complaint.
        reason = str(error) if isinstance(error, InputError | AbortedError) else repr(error)
        vtk.vtkOutputWindow.GetInstance().DisplayErrorText(f"{type(self).__name__}: {reason}\n")
        return 0

    def RequestDataObject(self, request: Any, ins: Any, outs: Any) -> int:
        source = _input(ins, 0) if self.inputs else None
        info = outs.GetInformationObject(0)
        name = self._output_type(source)
        wanted = source.NewInstance() if source is not None and source.GetClassName() == name else getattr(vtk, name)()
        current = info.Get(vtk.vtkDataObject.DATA_OBJECT())
        if current is None or current.GetClassName() != wanted.GetClassName():
            info.Set(vtk.vtkDataObject.DATA_OBJECT(), wanted)
        return 1

    def RequestInformation(self, request: Any, ins: Any, outs: Any) -> int:
        info = outs.GetInformationObject(0)
        if not info.Get(vtk.vtkDataObject.DATA_OBJECT()).IsA("vtkImageData"):
            info.Remove(Keys.WHOLE_EXTENT())
            return 1
        if not info.Has(Keys.WHOLE_EXTENT()):
            info.Set(Keys.WHOLE_EXTENT(), (0, 0) * 3, 6)
        self._require_parameters()
        grid = self._output_grid(_announced_grid(ins[0].GetInformationObject(0)) if self.produces is None else None)
        if grid is not None:
            info.Set(Keys.WHOLE_EXTENT(), Blocks.on(grid).vtk.GetExtent(), 6)
            info.Set(vtk.vtkDataObject.ORIGIN(), tuple(grid.origin), 3)
            info.Set(vtk.vtkDataObject.SPACING(), tuple(grid.size), 3)
            info.Set(vtk.vtkDataObject.DIRECTION(), tuple(grid.direction.ravel()), 9)
        return 1

    def RequestUpdateExtent(self, request: Any, ins: Any, outs: Any) -> int:
        # Left alone, VTK asks each input for the extent that was asked of the output.
        for port in ins:
            info = port.GetInformationObject(0)
            if info is not None and info.Has(Keys.WHOLE_EXTENT()):
                info.Set(Keys.UPDATE_EXTENT(), info.Get(Keys.WHOLE_EXTENT()), 6)
        return 1

    def RequestData(self, request: Any, ins: Any, outs: Any) -> int:
        self._log = Log(type(self).__name__)
        self._error = None
        for algorithm in _upstream(self):
            if algorithm._error is not None:
                raise algorithm._error
        self._require_parameters()
        inputs = [self._wrap(number, _input(ins, number)) for number in range(len(self.inputs))]
        given = [data for data in inputs if data is not None]
        unit = shared_length_unit(given)
        steps = [step for data in given for step in data.metadata["history"]]
        with serial_blas(), self._progress_bar() as show, reporting_to(lambda fraction: self._advance(fraction, show)):
            self._advance(0, show)
            with using(self._values.get("executor")):
                result = self.execute(*inputs)
        result.metadata["length_unit"] = metadata.combined_unit("unit of length", unit, result.metadata["length_unit"])
        if not given:
            steps = result.metadata["history"]  # A reader finds the history in its file.
        # Inputs that come from one source repeat its steps.
        distinct = [step for number, step in enumerate(steps) if step not in steps[:number]]
        result.metadata["history"] = [*distinct, self._history_step()]
        if isinstance(result, Table):
            result.metadata["table"] = {"filter": type(self).__name__} | self.used | metadata.plain(self._log.facts)
        metadata.write(result.vtk, result.metadata)
        if result.main is not None:
            result.attributes.SetActiveScalars(result.main)
        outs.GetInformationObject(0).Get(vtk.vtkDataObject.DATA_OBJECT()).ShallowCopy(result.vtk)
        self._tell(self._log.warnings)
        return 1

    def _require_parameters(self) -> None:
        for name, parameter in self.parameters().items():
            if getattr(self, name) is REQUIRED:
                raise InputError(f"{type(self).__name__} needs {name}. {parameter.help}")

    def _wrap(self, number: int, data: Any) -> Data | None:
        port = self.inputs[number]
        if data is None and port.optional:
            return None
        if data is None or not any(data.IsA(name) for name in port.kind.vtk_types):
            raise InputError(
                f"{type(self).__name__} needs {port.name} ({' or '.join(port.kind.vtk_types)}) on input {number}, "
                f"and got {'nothing' if data is None else 'a ' + data.GetClassName()}. {port.help}"
            )
        return port.kind.wrap(data, self._log.warn)

    def _updated_input(self, number: int) -> Data | None:
        """The data of an input before its turn, for a filter whose grid depends on them."""
        if not self.GetNumberOfInputConnections(number):
            return self._wrap(number, None)
        self.GetInputExecutive(number, 0).Update(self.GetInputConnection(number, 0).GetIndex())
        return self._wrap(number, self.GetInputDataObject(number, 0))

    def _history_step(self) -> Any:
        parameters = {name: getattr(self, name) for name in self.parameters() if name != "executor"}
        step = {"filter": type(self).__name__, "version": __version__, "parameters": parameters}
        return metadata.plain(step | {"results": self._log.facts, "warnings": self._log.warnings})

    def _tell(self, messages: list[str]) -> None:
        if hasattr(_caller, "warnings"):
            _caller.warnings += messages
        else:
            for message in messages:
                issue(message)

    def _advance(self, fraction: float, show: Callable[[float], object]) -> None:
        show(fraction)
        self.UpdateProgress(fraction)
        if self.GetAbortExecute():
            # Left set, the flag would empty the next run too.
            self.SetAbortExecute(0)
            raise AbortedError("The update was aborted.")

    @contextmanager
    def _progress_bar(self) -> Iterator[Callable[[float], object]]:
        """Shown in a terminal or a notebook, once the work has lasted a second."""
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
        hidden = False if "ipykernel" in sys.modules else None
        with tqdm(desc=type(self).__name__, total=1000, delay=1, leave=False, disable=hidden, bar_format=layout) as bar:
            yield lambda fraction: bar.update(int(1000 * fraction) - bar.n)


def _expose(kind: type[Filter], parameter: Parameter) -> None:
    """Give a filter the attribute for a parameter, and the two methods that VTK's users expect."""

    def setter(algorithm: Filter, *values: Any) -> None:
        setattr(algorithm, parameter.name, values[0] if len(values) == 1 else values)

    def getter(algorithm: Filter) -> Any:
        return getattr(algorithm, parameter.name)

    setattr(kind, parameter.name, parameter)
    for verb, method in (("Set", setter), ("Get", getter)):
        method.__name__ = verb + camel_case(parameter.name)
        method.__doc__ = parameter.help_with_unit
        setattr(kind, method.__name__, method)


def _input(ins: Any, port: int) -> Any:
    info = ins[port].GetInformationObject(0)
    return None if info is None else info.Get(vtk.vtkDataObject.DATA_OBJECT())


def _announced_grid(info: Any) -> Grid | None:
    """The grid that an input will have."""
    if info is None or not info.Has(Keys.WHOLE_EXTENT()):
        return None
    image = vtk.vtkImageData()
    image.SetExtent(info.Get(Keys.WHOLE_EXTENT()))
    image.CopyInformationFromPipeline(info)
    return Blocks(image).grid


def _upstream(algorithm: Any) -> Iterator[Filter]:
    """Our filters among `algorithm` and all that feed it, sources first."""
    for port in range(algorithm.GetNumberOfInputPorts()):
        for connection in range(algorithm.GetNumberOfInputConnections(port)):
            yield from _upstream(algorithm.GetInputAlgorithm(port, connection))
    if isinstance(algorithm, Filter):
        yield algorithm


def issue(message: str) -> None:
    """Warn, pointing at the first caller outside this package and VTK."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_CALLER:
        frame = frame.f_back
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level)
