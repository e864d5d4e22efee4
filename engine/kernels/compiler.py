"""Turns a module's loops into machine code that runs without Numba. Only the builder imports this."""

import ctypes
import importlib
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, register_jitable
from numba.np.arrayobj import populate_array

from engine.kernels import library
from engine.kernels.kernel import HELPERS, KERNELS, Kernel, Layout

_WITHOUT_RUNTIME: dict[str, Any] = {"_nrt": False}
_OPTIONS = _WITHOUT_RUNTIME | {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# The words of a PyArrayObject that point to its data and its shape: part of NumPy's C interface.
_DATA = object.__basicsize__ // ctypes.sizeof(ctypes.c_void_p)
_SHAPE = _DATA + 2
_WORDS = types.CPointer(types.float64)
_registered: set[Any] = set()


def object_code(module: str) -> bytes:
    importlib.import_module(module)
    for function, any_order in HELPERS.items():
        if function not in _registered:
            freedoms = {"contract", "reassoc", "nsz"} if any_order else {"contract"}
            _registered.add(register_jitable(forceinline=True, fastmath=freedoms, **_OPTIONS)(function))
    llvm, machine = library.llvm_binding(), library.target_machine()
    kernels = [kernel for kernel in KERNELS if kernel.module == module]
    whole, *others = map(_intermediate, kernels)
    witness = llvm.parse_assembly(f"declare i64 @strlen(ptr)\n@{library.RESOLVED} = global ptr @strlen")
    witness.triple, witness.data_layout = whole.triple, whole.data_layout
    for other in (*others, witness):
        whole.link_in(other)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(whole, passes)
    needed = [
        own.name
        for own in whole.functions
        if own.is_declaration and own.name.lower().startswith(("numba", "nrt", "py"))
    ]
    if needed:
        raise RuntimeError(f"a loop in {module} allocates or raises, and so needs {', '.join(needed)}")
    return machine.emit_object(whole)


def _intermediate(kernel: Kernel) -> Any:
    """The kernel in LLVM's language, as a C function of its name that takes the arguments packed into words."""
    loop = numba.njit(fastmath={"contract"}, **_OPTIONS)(kernel.loop)
    unpacked = _unpacker(kernel.parameters)

    def with_result(words: Any) -> float:
        return float(loop(*unpacked(words)))

    def without_result(words: Any) -> float:
        loop(*unpacked(words))
        return 0.0

    silent = kernel.loop.__annotations__["return"] is None
    entry = numba.cfunc(types.float64(_WORDS), **_WITHOUT_RUNTIME)(without_result if silent else with_result)
    module = library.llvm_binding().parse_assembly(entry.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == entry.native_name:
            value.name = kernel.name
        elif not value.is_declaration:
            value.linkage = "internal"
    return module


def _unpacker(parameters: list[Layout | type]) -> Any:
    """Reads the arguments: a number is a double, and an array the address of its Python object."""
    kinds = [
        types.Array(numba.from_dtype(kind.dtype), kind.dimensions, "C")
        if isinstance(kind, Layout)
        else numba.typeof(kind())
        for kind in parameters
    ]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def word(pointer: Any, place: int, kind: Any) -> Any:
            typed = builder.bitcast(pointer, context.get_value_type(types.CPointer(kind)))
            return builder.load(builder.gep(typed, [context.get_constant(types.intp, place)]))

        def argument(place: int, kind: Any) -> Any:
            if not isinstance(kind, types.Array):
                return context.cast(builder, word(arguments[0], place, types.float64), types.float64, kind)
            owner, array = word(arguments[0], place, types.voidptr), context.make_array(kind)(context, builder)
            shape = [word(word(owner, _SHAPE, types.voidptr), axis, types.intp) for axis in range(kind.ndim)]
            strides = [context.get_constant(types.intp, numba.np.numpy_support.as_dtype(kind.dtype).itemsize)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            data = builder.bitcast(word(owner, _DATA, types.voidptr), array.data.type)
            return populate_array(array, data, shape, strides, strides[-1], None)._getvalue()

        return context.make_tuple(builder, signature.return_type, [argument(*each) for each in enumerate(kinds)])

    return intrinsic(lambda typing, words: (types.Tuple(kinds)(_WORDS), generate))
