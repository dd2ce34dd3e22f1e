"""Having numba translate kernels with little waste. Only this module and `lowering` reach into its compiler.

Left to itself, numba optimizes each helper and makes its machine code, and does both again in every caller. It also
compiles a helper once for each constant that it is called with. Here a helper is translated once for its arguments'
types, and becomes machine code only as a part of a kernel.
"""

from __future__ import annotations

import copy
import functools
import operator
from typing import Any, Callable

import numpy as np
from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, type_callable

from .lowering import Context
from .primitives import anywhere, gather, greater, lanes, lanes_down, largest, lesser, select, total, unsigned

#: numba's passes for features that no kernel uses, such as closures, `with` and expressions of whole arrays.
_NEEDLESS = {
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "inline_overloads",
    "nopython_rewrites",
}
_OPERATORS = (
    *(operator.add, operator.sub, operator.mul, operator.truediv, operator.iadd, operator.isub, operator.imul),
    *(operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne, operator.and_),
    *(operator.neg, abs, np.sqrt),
)
_signatures: dict[tuple[types.Type, ...], Any] = {}


class Pipeline(compiler.CompilerBase):
    """numba's usual passes, without the needless ones."""

    def define_pipelines(self) -> list[Any]:
        """Return the one pipeline."""
        # The context is a copy, made for this function.
        target = self.state.targetctx
        target.__class__, target.typing_context = Context, _with_quick_operators(cpu_target.typing_context)
        self.state.typingctx = target.typing_context
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [each for each in manager.passes if each[0].name() not in _NEEDLESS]
        manager.finalize()
        return [manager]


class _Operator(types.Function):
    """An operator whose signatures are worked out once. numba tries all of numpy's loops at each use."""

    def get_call_type(self, context: Any, arguments: Any, named: Any) -> Any:
        """Return the signature for these types."""
        if (key := (self, *arguments)) not in _signatures:
            _signatures[key] = super().get_call_type(context, arguments, named)
        return _signatures[key]


@functools.cache
def _with_quick_operators(typing: Any) -> Any:
    """Return a twin of numba's typing context."""
    twin = copy.copy(typing)
    quick = {id(each): _Operator(typing.resolve_value_type(each).templates) for each in _OPERATORS}
    twin.resolve_value_type = lambda value: quick.get(id(value)) or typing.resolve_value_type(value)
    return twin


class _Part(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    has_lanes = False

    def add_ir_module(self, module: Any) -> None:
        # Inlined, a vectorized loop would be vectorized again.
        for function in module.functions:
            if self.has_lanes and function.blocks:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        # A loop vectorizes only if it is optimized by itself.
        if self.has_lanes:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


def helper_type(function: Callable[..., Any], options: dict[str, Any]) -> types.Function:
    """Return numba's type for a function that kernels may call, with these options of `numba.njit`."""

    @functools.cache
    def translated(arguments: tuple[types.Type, ...]) -> Any:
        flags, typing, target = compiler.Flags(), cpu_target.typing_context, cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, {**options, "nopython": True, "no_cpython_wrapper": True})
        flags.no_compile, part = True, _Part(target.codegen(), function.__name__)
        part.has_lanes = not {lanes.__name__, lanes_down.__name__}.isdisjoint(function.__code__.co_names)
        if part.has_lanes:
            # Two records that a helper is given are never the same, so its loops need not test whether they overlap.
            flags.forceinline, flags.noalias = False, all(map(_is_no_array, arguments))
        try:
            return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, part, Pipeline)
        except Exception as error:  # It is kept, since numba asks again for each caller of each caller.
            return error

    class Template(AbstractTemplate):
        key = translated

        def generic(self, arguments: tuple[types.Type, ...], _: object) -> Any:
            if isinstance(result := translated(tuple(map(types.unliteral, arguments))), Exception):
                raise result
            return result.signature

    @lower_builtin(translated, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    return types.Function(Template)


def _is_no_array(kind: types.Type) -> bool:
    return all(map(_is_no_array, kind)) if isinstance(kind, types.BaseTuple) else not isinstance(kind, types.Array)


def teach_primitives() -> None:
    """Tell numba what the primitives mean for one lane."""
    typing = cpu_target.typing_context
    typing.refresh()
    for primitive, same in ((lanes, range), (lanes_down, range), (unsigned, np.uint64), (gather, operator.getitem)):
        infer_global(primitive, typing.resolve_value_type(same))
    for reduction in (anywhere, total, largest):
        type_callable(reduction)(lambda _: lambda value: value)
        lower_builtin(reduction, types.Any)(lambda context, builder, signature, arguments: arguments[0])
    type_callable(select)(lambda _: lambda condition, one, other: _common_type(one, other))
    lower_builtin(select, types.Boolean, types.Any, types.Any)(functools.partial(_choose, None))
    for extreme, test in ((lesser, operator.lt), (greater, operator.gt)):
        type_callable(extreme)(lambda _: _common_type)
        lower_builtin(extreme, types.Number, types.Number)(functools.partial(_choose, test))


def _common_type(one: types.Type, other: types.Type) -> types.Type:
    return cpu_target.typing_context.unify_pairs(types.unliteral(one), types.unliteral(other))


def _choose(test: Callable[..., Any] | None, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return one of the last two arguments: by a test of the two, or else by the first argument."""
    kind = signature.return_type
    both = [context.cast(builder, *each, kind) for each in zip(arguments[-2:], signature.args[-2:])]
    is_first = context.get_function(test, types.boolean(kind, kind))(builder, both) if test else arguments[0]
    return builder.select(is_first, *both)
