"""Short ways to LLVM's code for indexing and loops. numba's general ones write half of a kernel's code."""

from __future__ import annotations

import operator
from typing import Any

from numba.core import cpu, types

#: Where numba's structure of an array has its data and its shape.
_DATA, _SHAPE = 4, 5


class Context(cpu.CPUContext):
    """numba's target for this computer, as the kernels see it."""

    def get_function(self, function: Any, signature: Any, *others: Any, **named: Any) -> Any:
        """Return what writes the code for a call."""
        key, kinds, result = getattr(function, "typing_key", function), signature.args, signature.return_type
        if key == "static_getitem" and isinstance(kinds[0], types.Record) and _has_numbers(result):
            return lambda builder, values, loc=None: self._field(builder, kinds[0], *values)
        if key in (operator.getitem, operator.setitem) and _is_plain(*kinds[:2]):
            return lambda builder, values, loc=None: self._element(builder, kinds, values)
        if key == "iternext" and isinstance(kinds[0], types.RangeIteratorType):
            return lambda builder, values, loc=None: self._next(builder, kinds[0], values[0], result)
        return super().get_function(function, signature, *others, **named)

    def _next(self, builder: Any, kind: types.Type, steps: Any, result: types.Pair) -> Any:
        """Return a range's next number, and whether it has one. With numba's branch, some loops do not vectorize."""
        steps, pair = self.make_helper(builder, kind, steps), self.make_helper(builder, result)
        number, left = builder.load(steps.iter), builder.load(steps.count)
        builder.store(builder.add(number, steps.step, flags=["nsw"]), steps.iter)
        builder.store(builder.sub(left, left.type(1), flags=["nsw"]), steps.count)
        pair.first, pair.second = number, builder.icmp_signed(">", left, left.type(0))
        return pair._getvalue()

    def _field(self, builder: Any, record: types.Record, address: Any, name: str) -> Any:
        """Return a record's field that is an array. All but its address is constant."""
        kind = record.typeof(name)
        layout, sizes = self.get_value_type(kind), (kind.nitems, kind.dtype.bitwidth // 8, None, kind.shape)
        constant = layout([None, None, *sizes, kind.strides])
        start = builder.gep(
            address, [self.get_constant(types.intp, n) for n in (0, record.offset(name))], inbounds=True
        )
        return builder.insert_value(constant, builder.bitcast(start, layout.elements[_DATA]), _DATA)

    def _element(self, builder: Any, kinds: tuple[Any, ...], values: tuple[Any, ...]) -> Any:
        """Read one number of a contiguous array, or write it if there is a third value."""
        (array, index, *new), offset, is_tuple = values, None, isinstance(kinds[1], types.BaseTuple)
        for axis, kind in enumerate(kinds[1] if is_tuple else [kinds[1]]):
            step = self.cast(builder, builder.extract_value(index, axis) if is_tuple else index, kind, types.intp)
            length = builder.extract_value(array, [_SHAPE, axis])
            if kind.signed:
                step = builder.select(builder.icmp_signed("<", step, step.type(0)), builder.add(step, length), step)
            offset = step if offset is None else builder.add(builder.mul(offset, length), step)
        address = builder.gep(builder.extract_value(array, _DATA), [offset], inbounds=True)
        if new:
            builder.store(self.cast(builder, new[0], kinds[2], kinds[0].dtype), address)
            return self.get_dummy_value()
        return builder.load(address)


def _has_numbers(array: types.Type) -> bool:
    return isinstance(array, types.Array) and isinstance(array.dtype, (types.Integer, types.Float))


def _is_plain(array: types.Type, index: types.Type) -> bool:
    """Tell whether an index picks one real number of a contiguous array."""
    steps = list(index) if isinstance(index, types.BaseTuple) else [index]
    return (
        _has_numbers(array)
        and (array.layout, array.ndim) == ("C", len(steps))
        and all(isinstance(step, types.Integer) for step in steps)
    )
