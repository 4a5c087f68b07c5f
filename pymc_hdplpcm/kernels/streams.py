"""A Generator that kernels receive quickly.

At each call numba works out a Generator's type and looks up its C functions, which takes as long as
a small kernel runs. A `Stream` has both ready. Its numbers are those of the Generator.
"""

import ctypes
from typing import Any

import numpy as np
from numba import extending, types

_FUNCTIONS = ("next_uint64", "next_uint32", "next_double")
# The fields of numba's record of a bit generator, in the order of `Stream.addresses`.
_FIELDS = ("state_address", "state", *(f"fnptr_{name}" for name in _FUNCTIONS))


class Stream(np.random.Generator):
    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        interface = bits.ctypes
        pointers = (ctypes.cast(getattr(interface, name), ctypes.c_void_p) for name in _FUNCTIONS)
        self.addresses = interface.state_address, *(p.value for p in (interface.state, *pointers))


def for_kernels(rng: np.random.Generator) -> np.random.Generator:
    """A Generator that shares the state of `rng`."""
    return Stream(rng.bit_generator) if _IS_KNOWN and not isinstance(rng, Stream) else rng


class StreamType(types.NumPyRandomGeneratorType):
    def __init__(self) -> None:
        super().__init__("Stream")
        self.name = f"Stream{_FIELDS}"  # kernels are cached by their arguments' types


def _teach_numba() -> bool:
    """Register `Stream`, unless numba's private records have changed."""
    try:
        from numba.core.cgutils import create_struct_proxy
        from numba.core.datamodel import default_manager
        from numba.np.random.generator_core import NumPyRandomGeneratorTypeModel as Record

        bits_type = Record(default_manager, StreamType()).get_type("bit_generator")
        if not set(_FIELDS) <= set(default_manager.lookup(bits_type)._fields):
            return False
    except (ImportError, AttributeError, KeyError):
        return False
    extending.register_model(StreamType)(Record)

    @extending.unbox(StreamType)
    def unbox(kind: StreamType, stream: Any, c: Any) -> extending.NativeValue:
        held = c.pyapi.object_getattr_string(stream, "addresses")
        addresses = c.unbox(types.UniTuple(types.uintp, len(_FIELDS)), held)
        c.pyapi.decref(held)
        rng, bits = (create_struct_proxy(k)(c.context, c.builder) for k in (kind, bits_type))
        for index, field in enumerate(_FIELDS):
            setattr(bits, field, c.builder.extract_value(addresses.value, index))
        rng.bit_generator = bits._getvalue()  # the caller keeps it alive, and no kernel returns it
        return extending.NativeValue(rng._getvalue(), is_error=addresses.is_error)

    stream_type = StreamType()
    extending.typeof_impl.register(Stream)(lambda *_: stream_type)
    setattr(Stream, "_numba_type_", stream_type)  # noqa: B010 - numba's own short cut
    return True


_IS_KNOWN = _teach_numba()
