"""Writing machine code in Python's own arithmetic, on vectors with one lane for each case.

LLVM, which Numba brings along, compiles such code in a small part of the time that Numba takes to
work out the types of the same code as Python.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

from llvmlite import binding, ir
from numba import config
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock

WHOLE = ir.IntType(64)


class Value:
    """A vector of numbers or of truths, or one whole number, that is known only when code runs."""

    def __init__(self, code: "Code", value: ir.Value) -> None:
        self.code, self.value = code, value

    def _apply(self, name: str, *operands: Any) -> "Value":
        values = [self._cast(each) for each in operands]
        if self.value.type == WHOLE:
            return Value(self.code, getattr(self.code.builder, name)(*values))
        # A product and a sum may be fused, and nothing else is assumed.
        return Value(self.code, getattr(self.code.builder, f"f{name}")(*values, flags=["contract"]))

    def _cast(self, other: Any) -> ir.Value:
        if isinstance(other, Value):
            return other.value
        return WHOLE(other) if self.value.type == WHOLE else self.code.constant(other).value

    def call(self, name: str, *others: "Value") -> "Value":
        """One of LLVM's own functions, such as sqrt or pow."""
        builder, kind = self.code.builder, self.code.vector
        name, values = f"llvm.{name}.v{kind.count}f64", [x.value for x in (self, *others)]
        function = builder.module.globals.get(name) or ir.Function(
            builder.module, ir.FunctionType(kind, [kind] * len(values)), name
        )
        return Value(self.code, builder.call(function, values))

    def __add__(self, other: Any) -> "Value":
        return self._apply("add", self, other)

    def __sub__(self, other: Any) -> "Value":
        return self._apply("sub", self, other)

    def __rsub__(self, other: Any) -> "Value":
        return self._apply("sub", other, self)

    def __mul__(self, other: Any) -> "Value":
        return self._apply("mul", self, other)

    def __truediv__(self, other: Any) -> "Value":
        return self._apply("div", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __lt__(self, other: Any) -> "Value":
        return Value(self.code, self.code.builder.fcmp_ordered("<", self.value, self._cast(other)))

    def __gt__(self, other: Any) -> "Value":
        return Value(self.code, self.code.builder.fcmp_ordered(">", self.value, self._cast(other)))

    def __or__(self, other: "Value") -> "Value":
        return Value(self.code, self.code.builder.or_(self.value, other.value))

    def __and__(self, other: "Value") -> "Value":
        return Value(self.code, self.code.builder.and_(self.value, other.value))

    def __invert__(self) -> "Value":
        return Value(self.code, self.code.builder.not_(self.value))

    def __abs__(self) -> "Value":
        return self.call("fabs")

    def sqrt(self) -> "Value":
        return self.call("sqrt")

    def floor(self) -> "Value":
        return self.call("floor")

    def where(self, condition: "Value", other: Any) -> "Value":
        chosen = self.code.builder.select(condition.value, self.value, self._cast(other))
        return Value(self.code, chosen)

    def minimum(self, other: "Value") -> "Value":
        return other.where(other < self, self)


Index = int | Value


class Code:
    """A function being written, whose one argument is an array of vectors: `code[row]`."""

    def __init__(self, module: ir.Module, name: str, lanes: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), lanes)
        kind = ir.FunctionType(ir.VoidType(), [self.vector.as_pointer()])
        function = ir.Function(module, kind, name)
        self.builder, self.rows = ir.IRBuilder(function.append_basic_block()), function.args[0]

    def __getitem__(self, row: Index) -> Value:
        return Value(self, self.builder.load(self._address(row), align=8))

    def __setitem__(self, row: Index, vector: Value) -> None:
        self.builder.store(vector.value, self._address(row), align=8)

    def _address(self, row: Index) -> ir.Value:
        return self.builder.gep(self.rows, [_whole(row)], inbounds=True)

    def constant(self, number: float) -> Value:
        return Value(self, self.vector([float(number)] * self.vector.count))

    def sum(self, terms: Iterable[Value]) -> Value:
        terms = list(terms)
        return reduce(Value.__add__, terms) if terms else self.constant(0)

    def fold(
        self, count: Index, body: Callable[..., Iterable[Value]], *start: Value
    ) -> list[Value]:
        """A loop, in which `body(i, *carried)` gives what is carried into the next turn."""
        builder, before = self.builder, self.builder.block
        test, turn, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        firsts = [WHOLE(0), *(each.value for each in start)]
        i, *carried = phis = [Value(self, builder.phi(each.type)) for each in firsts]
        builder.cbranch(builder.icmp_signed("<", i.value, _whole(count)), turn, after)
        builder.position_at_end(turn)
        *results, step = *body(i, *carried), i + 1
        for phi, first, later in zip(phis, firsts, [step, *results], strict=True):
            phi.value.add_incoming(first, before)
            phi.value.add_incoming(later.value, builder.block)
        builder.branch(test)
        builder.position_at_end(after)
        return carried

    def spread(self, whole: Value) -> Value:
        """A whole number as a vector."""
        builder, lane = self.builder, ir.IntType(32)
        number = builder.sitofp(whole.value, ir.DoubleType())
        first = builder.insert_element(self.vector(None), number, lane(0))
        everywhere = ir.VectorType(lane, self.vector.count)(None)
        return Value(self, builder.shuffle_vector(first, first, everywhere))


class Machine:
    """Functions, each written by a `writer`, compiled for this processor. They live as it does."""

    def __init__(self, writers: Mapping[str, Callable[[Code], None]], lanes: int) -> None:
        module = ir.Module()
        module.triple = binding.get_process_triple()
        for name, write in writers.items():
            write(code := Code(module, name, lanes))
            code.builder.ret_void()
        with global_compiler_lock:  # LLVM is not safe among threads
            binding.initialize_native_target()
            binding.initialize_native_asmprinter()
            target = binding.Target.from_triple(module.triple).create_target_machine(
                *_processor(), jit=True
            )
            self._engine = binding.create_mcjit_compiler(
                binding.parse_assembly(str(module)), target
            )
            self._engine.finalize_object()
            self.addresses = tuple(self._engine.get_function_address(name) for name in writers)


def _processor() -> tuple[str, str]:
    """The name and the features that Numba compiles for, which NUMBA_CPU_NAME and others set."""
    name, features = config.CPU_NAME, config.CPU_FEATURES
    return (
        binding.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


def _whole(index: Index) -> ir.Value:
    return index.value if isinstance(index, Value) else WHOLE(index)
