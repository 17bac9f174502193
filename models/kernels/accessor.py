"""How a kernel reads a parameter, which in a batch may differ from lane to lane.

`for_pack(model, site)` gives the model that holds in the pack at `site`. In it each number that
was `ByLane` is a vector, and each such array gives vectors. So an equation is written once. For a
single run it gives the model itself, and costs nothing.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from models.kernels.lanes import BITS, LANES, LLVM, MASK, REALS, any_of, repeated
from models.numbers import ByLane


class _InLanes(types.Type):
    """An array of one group. It gives every lane's value, or that of `one_lane`.

    An array that all members share has one lane. The branch for that costs less than 16 lanes do.
    """

    def __init__(self, dimensions: int, one_lane: bool) -> None:
        self.dimensions, self.one_lane = dimensions, one_lane
        super().__init__(f"in_lanes({dimensions}, {one_lane})")


@register_model(_InLanes)
class _InLanesModel(models.StructModel):
    def __init__(self, manager: Any, kind: _InLanes) -> None:
        sizes = [(name, types.intp) for name in ("rows", "columns", "lanes")]
        super().__init__(manager, kind, [("first", types.CPointer(types.float64)), *sizes])


def _is_by_lane(kind: Any) -> bool:
    return getattr(kind, "instance_class", None) is ByLane


def _local_type(kind: Any, one_lane: bool) -> Any:
    """The type of an argument, once its `ByLane` are read."""
    if _is_by_lane(kind):
        table = kind[0]
        if table.ndim > 2:
            return _InLanes(table.ndim - 2, one_lane)
        if one_lane:
            return table.dtype
        return REALS if table.dtype == types.float64 else BITS
    if isinstance(kind, types.BaseNamedTuple):
        parts = [_local_type(part, one_lane) for part in kind]
        return types.BaseTuple.from_types(parts, kind.instance_class)
    return kind


def _read(builder: Any, address: Any, kind: Any) -> Any:
    if kind in LLVM:
        return builder.load(builder.bitcast(address, LLVM[kind].as_pointer()), align=8)
    return builder.load(address)


def _local_value(context: Any, builder: Any, kind: Any, value: Any, site: Any, lane: Any) -> Any:
    local = _local_type(kind, lane is not None)
    if local == kind:
        return value
    parts = cgutils.unpack_tuple(builder, value, len(kind))
    if not _is_by_lane(kind):
        pairs = zip(kind, parts, strict=True)
        read = [_local_value(context, builder, *pair, site, lane) for pair in pairs]
        return context.make_tuple(builder, local, read)
    table = context.make_array(kind[0])(context, builder, parts[0])
    shape, zero = cgutils.unpack_tuple(builder, table.shape), site.type(0)
    group, last = builder.udiv(site, parts[1]), builder.sub(shape[0], site.type(1))
    group = builder.select(builder.icmp_unsigned("<", group, last), group, last)
    lane = builder.select(builder.icmp_unsigned("<", lane or zero, shape[-1]), lane or zero, zero)
    index = [group, *[zero] * (len(shape) - 2), lane]
    first = cgutils.get_item_pointer(context, builder, kind[0], table, index)
    if not isinstance(local, _InLanes):
        return _read(builder, first, local)
    array = cgutils.create_struct_proxy(local)(context, builder)
    array.first, array.rows, array.columns, array.lanes = first, shape[1], shape[-2], shape[-1]
    return array._getvalue()


@intrinsic
def _for_pack(typing: Any, model: Any, site: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _local_value(context, builder, model, values[0], values[1], None)

    return _local_type(model, False)(model, types.intp), emit


@intrinsic
def _for_lane(typing: Any, model: Any, site: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _local_value(context, builder, model, *values)

    return _local_type(model, True)(model, types.intp, types.intp), emit


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index = arguments
        if not isinstance(array, _InLanes):
            return None
        given = len(index) if isinstance(index, types.BaseTuple) else 1
        if given != array.dimensions:
            return None
        whole = types.UniTuple(types.intp, given) if given > 1 else types.intp
        return signature(types.float64 if array.one_lane else REALS, array, whole)


@lower_builtin(operator.getitem, _InLanes, types.Integer)
@lower_builtin(operator.getitem, _InLanes, types.UniTuple)
def _get_item(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array = cgutils.create_struct_proxy(called.args[0])(context, builder, values[0])
    place = values[1]
    if called.args[0].dimensions > 1:
        row, column = cgutils.unpack_tuple(builder, place)
        place = builder.add(builder.mul(row, array.columns), column)
    if called.args[0].one_lane:
        return builder.load(builder.gep(array.first, [builder.mul(place, array.lanes)]))
    with builder.if_else(builder.icmp_unsigned("==", array.lanes, place.type(1))) as (same, own):
        with same:
            of_all = repeated(builder, builder.load(builder.gep(array.first, [place])), LANES)
            if_same = builder.block
        with own:
            address = builder.gep(array.first, [builder.mul(place, place.type(LANES))])
            of_each, if_own = _read(builder, address, REALS), builder.block
    values = builder.phi(LLVM[REALS])
    values.add_incoming(of_all, if_same)
    values.add_incoming(of_each, if_own)
    return values


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return signature(types.intp, *arguments) if isinstance(arguments[0], _InLanes) else None


@lower_builtin(len, _InLanes)
def _length(context: Any, builder: Any, called: Any, values: Any) -> Any:
    return cgutils.create_struct_proxy(called.args[0])(context, builder, values[0]).rows


@intrinsic
def _anywhere(typing: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return any_of(builder, values[0]) if condition == MASK else values[0]

    return types.boolean(MASK if condition == MASK else types.boolean), emit


@intrinsic
def _in_lane(typing: Any, bits: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.extract_element(values[0], builder.trunc(values[1], ir.IntType(32)))

    return types.uint64(BITS, types.intp), emit


#: `for_pack(model, site)`, as above. The model is any named tuple, or one `ByLane`.
for_pack: Any = _for_pack
#: `for_lane(model, site, lane)` is the same with plain numbers: those of one lane of that pack.
for_lane: Any = _for_lane
#: `anywhere(parameter > 0.0)` asks one number, or every lane's.
anywhere: Any = _anywhere
#: `in_lane(bits, lane)` is one lane of some `Bits`.
in_lane: Any = _in_lane
