"""Vectors for Numba: one value for each of `LANES` neighbouring sites.

A kernel written with these reads like the equation for one site and runs on a pack of sites, with
its sums held in registers. LLVM maps each operation to the processor's vector instructions, so
nothing rests on its loop vectoriser, which gives up on sums over a species' prey.

`Reals` take `+ - * /`, `abs` and comparisons, which give a `Mask`. `Bits` (unsigned, 64 bits) take
`+ - * & | ^ << >>`. A number beside a vector stands for itself in every lane. All of this works
only inside compiled code, and no index is checked.
"""

import operator
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from models.state import LANES as LANES

#: Divisors are raised to this, so that 0 / 0 is 0 and no quotient overflows.
TINY = 1e-300

Reals: TypeAlias = Any
Bits: TypeAlias = Any
Mask: TypeAlias = Any

_INT32 = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


#: The three as Numba's types, and as LLVM's.
REALS, BITS, MASK = _Vector(types.float64), _Vector(types.uint64), _Vector(types.boolean)
LLVM = {
    REALS: ir.VectorType(ir.DoubleType(), LANES),
    BITS: ir.VectorType(ir.IntType(64), LANES),
    MASK: ir.VectorType(ir.IntType(1), LANES),
}


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, LLVM[kind])


def _spread(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    """Return a vector as it is, and a number copied to every lane."""
    if kind == wanted:
        return value
    return repeated(builder, context.cast(builder, value, kind, wanted.element), LANES)


def repeated(builder: Any, number: Any, count: int) -> Any:
    """Emit a vector with one number in every lane."""
    first = builder.insert_element(ir.VectorType(number.type, count)(None), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, count)(None))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, arguments)


def _math(name: str) -> Callable[..., Any]:
    """What writes a call of one of LLVM's mathematical functions, on `Reals`."""
    return lambda b, *x: _call(b, f"{name}.v{LANES}f64", LLVM[REALS], *x)


def _define(function: Any, operands: list[_Vector], result: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba `function` on vectors; `emit(builder, *vectors)` writes its instructions."""

    def resolve(*argument_types: Any) -> Any:
        fits = len(argument_types) == len(operands) and all(
            have == want or isinstance(have, types.Number | types.Boolean)
            for have, want in zip(argument_types, operands, strict=True)
        )
        has_vector = any(isinstance(have, _Vector) for have in argument_types)
        return result if fits and has_vector else None

    # Numba reads the number of arguments from the signature, so each count needs its own.
    typers = [lambda a: resolve(a), lambda a, b: resolve(a, b), lambda a, b, c: resolve(a, b, c)]
    type_callable(function)(lambda context: typers[len(operands) - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        triples = zip(values, signature.args, operands, strict=True)
        return emit(builder, *(_spread(context, builder, *triple) for triple in triples))

    for kinds in product(*((vector, types.Number) for vector in operands)):
        if any(isinstance(kind, _Vector) for kind in kinds):
            lower_builtin(function, *kinds)(lower)


def _function(operands: list[_Vector], result: Any, emit: Callable[..., Any]) -> Any:
    """A new function on vectors, which only kernels can call."""

    def function(*arguments: Any) -> Any:
        raise TypeError("vector lanes exist only inside kernels")

    _define(function, operands, result, emit)
    return function


for _kind, _instructions in {
    REALS: {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"},
    BITS: {"add": "add", "sub": "sub", "mul": "mul", "lshift": "shl", "rshift": "lshr"}
    | {"and": "and_", "or": "or_", "xor": "xor"},
    MASK: {"and": "and_", "or": "or_"},
}.items():
    for _name, _instruction in _instructions.items():
        for _form in (f"__{_name}__", f"__i{_name}__"):
            _define(
                getattr(operator, _form), [_kind] * 2, _kind, getattr(ir.IRBuilder, _instruction)
            )


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda b, x, y: b.fcmp_ordered(symbol, x, y)


for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), [REALS] * 2, MASK, _compare(_symbol))

_define(operator.neg, [REALS], REALS, ir.IRBuilder.fneg)
_define(operator.invert, [MASK], MASK, ir.IRBuilder.not_)
_define(abs, [REALS], REALS, _math("fabs"))

floor = _function([REALS], REALS, _math("floor"))
sqrt = _function([REALS], REALS, _math("sqrt"))
#: x * y + z, with one rounding where the processor can.
fused = _function([REALS] * 3, REALS, _math("fmuladd"))
where = _function([MASK, REALS, REALS], REALS, ir.IRBuilder.select)
#: Both give their second argument where the first is NaN.
minimum = _function([REALS] * 2, REALS, lambda b, x, y: b.select(_compare("<")(b, x, y), x, y))
maximum = _function([REALS] * 2, REALS, lambda b, x, y: b.select(_compare(">")(b, x, y), x, y))
#: Each lane's 64 bits, read as the other kind.
as_bits = _function([REALS], BITS, lambda b, x: b.bitcast(x, LLVM[BITS]))
as_reals = _function([BITS], REALS, lambda b, x: b.bitcast(x, LLVM[REALS]))


def any_of(builder: Any, mask: Any) -> Any:
    """Write the instructions that tell whether any lane is set."""
    return _call(builder, f"vector.reduce.or.v{LANES}i1", ir.IntType(1), mask)


any_lane = _function([MASK], types.boolean, any_of)


def _count_lanes(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.ctpop(builder.bitcast(mask, ir.IntType(LANES))), ir.IntType(64))


count_lanes = _function([MASK], types.int64, _count_lanes)


def _add_halves(builder: Any, vector: Any) -> Any:
    """Sum the lanes, by adding the upper half to the lower until one lane is left."""
    while vector.type.count > 1:
        half = vector.type.count // 2
        picks = ir.VectorType(_INT32, half)
        low = builder.shuffle_vector(vector, vector, picks(list(range(half))))
        high = builder.shuffle_vector(vector, vector, picks(list(range(half, 2 * half))))
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, _INT32(0))


sum_lanes = _function([REALS], types.float64, _add_halves)


def _add_earlier(builder: Any, vector: Any, factor: Any) -> Any:
    """Each round adds the lanes that lie twice as far back as those of the round before."""
    back = 1
    while back < LANES:
        picks = [lane - back if lane >= back else LANES for lane in range(LANES)]
        zeros = LLVM[REALS](None)
        earlier = builder.shuffle_vector(vector, zeros, ir.VectorType(_INT32, LANES)(picks))
        vector = _math("fmuladd")(builder, earlier, factor, vector)
        factor, back = builder.fmul(factor, factor), 2 * back
    return vector


#: `running_sums(x, r)` is y with y[k] = x[k] + r y[k − 1] along the lanes, for one number r.
running_sums = _function([REALS] * 2, REALS, _add_earlier)


@intrinsic
def _full(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], value, REALS)

    return REALS(value), emit


@intrinsic
def _lane_numbers(typing: Any) -> Any:
    return BITS(), lambda *_: LLVM[BITS](list(range(LANES)))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Point at `array[row, column]`, given as the first three arguments."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)]
    return cgutils.get_item_pointer(context, builder, kind, array, index)


def _scattered_addresses(context: Any, builder: Any, signature: Any, values: Any) -> Iterator[Any]:
    """Each lane's number and its element of `array[row, columns]`."""
    array, row, columns = signature.args[:3]
    indices = context.make_array(columns)(context, builder, values[2]).data
    element_signature = types.none(array, row, columns.dtype)
    for lane in map(_INT32, range(LANES)):
        column = builder.load(builder.gep(indices, [lane]))
        yield lane, _address(context, builder, element_signature, [*values[:2], column])


def _is_table(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float64, 2, "C")


@intrinsic
def _load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, LLVM[REALS].as_pointer()), align=8)

    return (REALS(array, row, column), emit) if _is_table(array) else None


@intrinsic
def _store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        vector = _spread(context, builder, values[3], value, REALS)
        builder.store(vector, builder.bitcast(address, LLVM[REALS].as_pointer()), align=8)

    return (types.none(array, row, column, value), emit) if _is_table(array) else None


@intrinsic
def _store_uncached(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        target = builder.bitcast(address, LLVM[REALS].as_pointer())
        written = builder.store(values[3], target, align=64)
        written.set_metadata("nontemporal", builder.module.add_metadata([_INT32(1)]))

    return (types.none(array, row, column, REALS), emit) if _is_table(array) else None


@intrinsic
def _gather(typing: Any, array: Any, row: Any, columns: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = LLVM[REALS](None)
        for lane, address in _scattered_addresses(context, builder, signature, values):
            vector = builder.insert_element(vector, builder.load(address), lane)
        return vector

    return (REALS(array, row, columns), emit) if _is_table(array) else None


@intrinsic
def _scatter(typing: Any, array: Any, row: Any, columns: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, address in _scattered_addresses(context, builder, signature, values):
            builder.store(builder.extract_element(values[3], lane), address)

    return (types.none(array, row, columns, REALS), emit) if _is_table(array) else None


@intrinsic
def _store_where(typing: Any, array: Any, row: Any, column: Any, value: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        target = builder.bitcast(address, LLVM[REALS].as_pointer())
        name = f"masked.store.v{LANES}f64.p0"
        _call(builder, name, ir.VoidType(), values[3], target, _INT32(8), values[4])

    return (types.none(array, row, column, REALS, MASK), emit) if _is_table(array) else None


@intrinsic
def _scatter_where(typing: Any, array: Any, row: Any, columns: Any, value: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        nowhere = cgutils.alloca_once(builder, ir.DoubleType())
        for lane, address in _scattered_addresses(context, builder, signature, values):
            target = builder.select(builder.extract_element(values[4], lane), address, nowhere)
            builder.store(builder.extract_element(values[3], lane), target)

    return (types.none(array, row, columns, REALS, MASK), emit) if _is_table(array) else None


def _set_lanes(bits: int) -> list[int]:
    """The numbers of the lanes that are set among eight, and then zeros up to eight numbers."""
    lanes = [lane for lane in range(8) if bits >> lane & 1]
    return lanes + [0] * (8 - len(lanes))


@intrinsic
def _list_lanes(typing: Any, array: Any, row: Any, column: Any, first: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, eight = ir.IntType(8), ir.VectorType(_INT32, 8)
        patterns = [_set_lanes(bits) for bits in range(256)]
        kind = ir.ArrayType(ir.VectorType(byte, 8), 256)
        table = context.insert_unique_const(builder.module, ".lane_lists", kind(patterns))
        flags = builder.bitcast(values[4], ir.VectorType(byte, LANES // 8))
        start = _address(context, builder, signature, values)
        count = _INT32(0)
        base = context.cast(builder, values[3], first, types.uint32)
        for part in range(LANES // 8):
            bits = builder.zext(builder.extract_element(flags, _INT32(part)), _INT32)
            lanes = builder.zext(builder.load(builder.gep(table, [_INT32(0), bits])), eight)
            offset = repeated(builder, builder.add(base, _INT32(8 * part)), 8)
            target = builder.bitcast(builder.gep(start, [count]), eight.as_pointer())
            builder.store(builder.add(lanes, offset), target, align=4)
            count = builder.add(count, builder.ctpop(bits))
        return builder.zext(count, ir.IntType(64))

    return (
        (types.int64(array, row, column, first, MASK), emit)
        if array.dtype == types.uint32
        else None
    )


@intrinsic
def _prefetch(typing: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _address(context, builder, signature, values)
        for line in range(0, LANES, 8):
            address = builder.bitcast(builder.gep(first, [_INT32(line)]), cgutils.voidptr_t)
            _call(builder, "prefetch.p0", ir.VoidType(), address, _INT32(1), _INT32(3), _INT32(1))

    return types.none(array, row, column), emit


def _turned(builder: Any, rows: list[Any]) -> list[Any]:
    """Eight vectors of eight, transposed by swapping ever larger blocks."""
    for size in (1, 2, 4):
        # A shuffle numbers the lanes of its second vector from 8.
        lanes = [n + 8 - size if n & size else n for n in range(8)]
        low, high = (ir.VectorType(_INT32, 8)([n + shift for n in lanes]) for shift in (0, size))
        rows = [
            builder.shuffle_vector(rows[n & ~size], rows[n | size], high if n & size else low)
            for n in range(8)
        ]
    return rows


@intrinsic
def _transpose(typing: Any, array: Any, row: Any, source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        eight = ir.VectorType(ir.DoubleType(), 8).as_pointer()
        origin = _address(context, builder, signature, values)
        goal = _address(context, builder, types.none(array, row, target), [*values[:2], values[3]])

        def block(start: Any, down: int, across: int) -> list[Any]:
            offsets = (_INT32((down + n) * LANES + across) for n in range(8))
            return [builder.bitcast(builder.gep(start, [offset]), eight) for offset in offsets]

        for down in range(0, LANES, 8):
            for across in range(down, LANES, 8):
                pair = sorted({(down, across), (across, down)})
                read = [[builder.load(at, align=8) for at in block(origin, *ij)] for ij in pair]
                for (i, j), rows in zip(pair, read, strict=True):
                    for vector, at in zip(_turned(builder, rows), block(goal, j, i), strict=True):
                        builder.store(vector, at, align=8)

    return (types.none(array, row, source, target), emit) if _is_table(array) else None


#: `full(x)` is x in every lane.
full: Any = _full
#: `lane_numbers()` is 0, 1, 2, ... as `Bits`.
lane_numbers: Any = _lane_numbers
#: `load(array, row, column)` is `array[row, column : column + LANES]`.
load: Any = _load
#: `store(array, row, column, value)` assigns to the same slice.
store: Any = _store
#: `store`, straight to memory, which spares reading the old values. The slice must begin on a
#: cache line. Other threads see it once this one has taken a lock, as it does on leaving a kernel.
store_uncached: Any = _store_uncached
#: `gather(array, row, columns)` is `array[row, columns]`.
gather: Any = _gather
#: `scatter(array, row, columns, value)` assigns to `array[row, columns]`.
scatter: Any = _scatter
#: `store` and `scatter` with a mask as well. They write only the lanes that are set.
store_where: Any = _store_where
scatter_where: Any = _scatter_where
#: `list_lanes(array, row, column, first, mask)` writes first + lane, for each lane that is set,
#: from `array[row, column]` on, and returns how many. It may spoil up to LANES places after them.
list_lanes: Any = _list_lanes
#: `prefetch(array, row, column)` asks the cache for that slice, which may lie past the end.
prefetch: Any = _prefetch
#: `transpose(array, row, source, target)` reads LANES packs from the column `source` as a square,
#: and writes that square's mirror image from `target`, which may be the same.
transpose: Any = _transpose
