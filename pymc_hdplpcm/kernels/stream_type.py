"""A Generator that numba unboxes quickly. This takes numba's inner interfaces.

At each call numba works out a Generator's type and looks up its C functions, which takes as long as
a small kernel runs. A `Stream` has both ready. Its numbers are those of the Generator.
"""

import ctypes
from typing import Any

import numba
import numpy as np
from numba import extending, types
from numba.core.cgutils import create_struct_proxy
from numba.core.datamodel import default_manager
from numba.np.random.generator_core import NumPyRandomGeneratorTypeModel as Record

_FUNCTIONS = ("next_uint64", "next_uint32", "next_double")
# The fields of numba's record of a bit generator, in the order of `Stream.addresses`.
_FIELDS = ("state_address", "state", *(f"fnptr_{name}" for name in _FUNCTIONS))


class StreamType(types.NumPyRandomGeneratorType):
    def __init__(self) -> None:
        super().__init__("Stream")
        self.name = f"Stream{_FIELDS}"  # kernels are cached by their arguments' types


class Stream(np.random.Generator):
    _numba_type_ = StreamType()  # numba's own short cut

    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        interface = bits.ctypes
        pointers = (ctypes.cast(getattr(interface, name), ctypes.c_void_p) for name in _FUNCTIONS)
        self.addresses = interface.state_address, *(p.value for p in (interface.state, *pointers))


extending.register_model(StreamType)(Record)
extending.typeof_impl.register(Stream)(lambda *_: Stream._numba_type_)
_BITS_TYPE = Record(default_manager, StreamType()).get_type("bit_generator")


@extending.unbox(StreamType)
def _unbox(kind: StreamType, stream: Any, c: Any) -> extending.NativeValue:
    held = c.pyapi.object_getattr_string(stream, "addresses")
    addresses = c.unbox(types.UniTuple(types.uintp, len(_FIELDS)), held)
    c.pyapi.decref(held)
    rng, bits = (create_struct_proxy(k)(c.context, c.builder) for k in (kind, _BITS_TYPE))
    for index, field in enumerate(_FIELDS):
        setattr(bits, field, c.builder.extract_value(addresses.value, index))
    rng.bit_generator = bits._getvalue()  # the caller keeps it alive, and no kernel returns it
    return extending.NativeValue(rng._getvalue(), is_error=addresses.is_error)


def _use_each_function(rng: np.random.Generator) -> tuple[float, float, float]:
    return rng.standard_exponential(), rng.random(dtype=np.float32), rng.random()


def check() -> None:
    """Draw from a Stream in compiled code, and compare with NumPy."""
    # A field that is left unset would be a null pointer, and crash the draw.
    if set(default_manager.lookup(_BITS_TYPE)._fields) - {"parent", "bit_generator"} != {*_FIELDS}:
        raise TypeError("numba's record of a bit generator has other fields")
    drawn = numba.njit(_use_each_function)(Stream(np.random.PCG64(0)))
    if not np.allclose(drawn, _use_each_function(np.random.Generator(np.random.PCG64(0)))):
        raise ArithmeticError("it gives other numbers")
