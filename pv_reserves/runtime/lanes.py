"""Sixteen numbers that kernels treat as one.

A kriging system is too small to vectorize, but sixteen of them side by side vectorize perfectly. `Lanes` is a numba
type for an LLVM vector, with ordinary arithmetic, so that such a kernel reads like its scalar formula. LLVM maps it to
whatever SIMD registers the processor has. Lanes never interact: a result does not depend on what it was solved beside.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

Lanes = Any
"""In annotations: a value of `LanesType`, which exists only in compiled code."""


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """Repeat a scalar `value` in every lane. A value that already has lanes is returned as it is."""
    if isinstance(given, LanesType):
        return value
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, given, wanted.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _elementwise(emit: Callable[..., Any], *operands: Any) -> Any:
    """Return the signature and the code generator of an operation on lanes.

    A scalar operand is repeated in every lane. The result is None, which tells numba that the operation does not apply,
    unless the operands hold exactly one type of lanes.
    """
    kinds = {operand for operand in operands if isinstance(operand, LanesType)}
    if len(kinds) != 1:
        return None
    (result,) = kinds

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, value, given, result) for value, given in pairs))

    return result(*operands), generate


def _define_operator(instruction: str, *spellings: Any) -> None:
    """Make the Python operators in `spellings` emit an LLVM `instruction` when they are applied to lanes."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=("contract",))

    operation = intrinsic(lambda _, a, b: _elementwise(emit, a, b))

    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 - numba compares the two signatures
        if isinstance(a, LanesType) or isinstance(b, LanesType):
            return lambda a, b: operation(a, b)
        return None

    for spelling in spellings:
        overload(spelling)(choose)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv, operator.itruediv)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


@_intrinsic
def sqrt(_: Any, a: Any) -> Any:
    """The square root of each lane."""

    def emit(builder: Any, vector: Any) -> Any:
        name = f"llvm.sqrt.v{WIDTH}f{a.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector.type, [vector.type]), name)
        return builder.call(function, [vector])

    return _elementwise(emit, a)


@_intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then if a < b else otherwise`."""

    def emit(builder: Any, left: Any, right: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), yes, no)

    return _elementwise(emit, a, b, then, otherwise)


@_intrinsic
def where_less(_: Any, a: Any, b: Any) -> Any:
    """An integer with a bit for each lane in which a < b."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(WIDTH)), ir.IntType(64))

    operation = _elementwise(emit, a, b)
    if operation is None:
        return None
    _, generate = operation
    return types.int64(a, b), generate


@_intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """The number of lanes that `where_less` has found."""
    return types.int64(bits), lambda context, builder, signature, values: builder.ctpop(values[0])


@_intrinsic
def times_minus_i(_: Any, a: Any) -> Any:
    """Take each two lanes as a complex number, and multiply it by -i."""

    def emit(builder: Any, vector: Any) -> Any:
        # The lanes of the second operand, which is the negative, are numbered after those of the first.
        order = [lane + 1 if lane % 2 == 0 else WIDTH + lane - 1 for lane in range(WIDTH)]
        return builder.shuffle_vector(
            vector, builder.fneg(vector), ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
        )

    return _elementwise(emit, a)


@_intrinsic
def repeat(_: Any, scalar: Any) -> Any:
    """Lanes that all hold `scalar`."""
    result = LanesType(scalar)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], scalar, result)

    return result(scalar), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the lanes at `array[index]`."""
    kind, index_kind = signature.args[:2]
    if isinstance(index_kind, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True))
    else:
        given = [(values[1], index_kind)]
    indices = [context.cast(builder, value, of, types.intp) for value, of in given]
    indices += [context.get_constant(types.intp, 0)] * (kind.ndim - len(indices))
    array = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, context.get_value_type(LanesType(kind.dtype)).as_pointer())


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The `WIDTH` numbers that start at `array[index]`, in a C-ordered array. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=array.dtype.bitwidth // 8)

    if array.layout != "C":
        return None
    return LanesType(array.dtype)(array, index), generate


@_intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` where `load` reads them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    if array.layout != "C" or lanes != LanesType(array.dtype):
        return None
    return types.none(array, index, lanes), generate
