"""Dataclasses that compiled code takes as one pointer.

numba passes a tuple of arrays by value, a hundred machine words for a cable, and checks every type at each call
from Python. That was half of a step, and most of the time to compile. Here an object's numbers and its arrays'
addresses lie in one block of words. Compiled code reads the fields by name, and indexes the arrays as Python does
but never from the end. So the kernel also runs as plain Python, which checks every index: NUMBA_DISABLE_JIT=1.
"""

import operator
from dataclasses import fields
from functools import cache, cached_property
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr

_WORD = ir.IntType(64)
_ARRAY_WORDS = 3
"""The address, the length, and the length of a row."""
_item_type = cache(numba.from_dtype)
"""A record's takes a millisecond."""


class Packed:
    """The base of a frozen dataclass of ints, floats, C-ordered arrays of one or two dimensions, and its own kind."""

    @cached_property
    def _numba_type_(self) -> Any:
        layout, words = [], []
        own: tuple[Any, int, int]
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                assert value.flags.c_contiguous and value.ndim <= 2
                kind, own = (
                    _ArrayType(_item_type(value.dtype), value.ndim),
                    (value.ctypes.data, len(value), value.shape[-1]),
                )
            elif isinstance(value, Packed):
                kind, own = value._numba_type_, (value.__dict__["_address"], 0, 0)
            else:
                bits = value if field.type is int else np.float64(value).view(np.int64)
                kind, own = types.int64 if field.type is int else types.float64, (bits, 0, 0)
            layout.append((field.name, kind))
            words.append(own)
        block = np.array(words, np.int64)
        self.__dict__.update(_block=block, _address=block.ctypes.data)
        return _PackedType(type(self).__name__, tuple(layout))

    def __getstate__(self) -> dict[str, Any]:
        """A copy has addresses of its own."""
        return {name: value for name, value in self.__dict__.items() if not name.startswith("_")}


class _PackedType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, layout: tuple[tuple[str, Any], ...]) -> None:
        self.layout = layout
        super().__init__(f"{name}_{'_'.join(field for field, _ in layout)}")

    @property
    def key(self) -> Any:
        return self.layout


class _ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any, dimensions: int) -> None:
        self.item, self.dimensions = item, dimensions
        super().__init__(f"packed {dimensions}-D array of {item}")

    def indexed_by(self, index: Any) -> Any:
        parts = index if isinstance(index, types.BaseTuple) else (index,)
        if len(parts) > self.dimensions or not all(isinstance(part, types.Integer) for part in parts):
            return None
        return self.item if len(parts) == self.dimensions else _ArrayType(self.item, 1)


def _pointer_model(manager: Any, kind: Any) -> Any:
    return extending.models.PrimitiveModel(manager, kind, _WORD.as_pointer())


def _array_model(manager: Any, kind: Any) -> Any:
    members = [("data", types.CPointer(kind.item)), ("length", types.intp), ("row", types.intp)]
    return extending.models.StructModel(manager, kind, members)


def _unbox(_: Any, packed: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(packed, "_address")
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    call.pyapi.decref(address)
    return extending.NativeValue(pointer)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _PackedType

    def generic_resolve(self, packed: _PackedType, name: str) -> Any:
        return dict(packed.layout).get(name)


def _field(context: Any, builder: Any, packed: _PackedType, block: Any, name: str) -> Any:
    place, kind = next((place, kind) for place, (field, kind) in enumerate(packed.layout) if field == name)

    def word(offset: int, as_type: Any) -> Any:
        pointer = builder.bitcast(
            builder.gep(block, [_WORD(_ARRAY_WORDS * place + offset)]), as_type.as_pointer()
        )
        value = builder.load(pointer, typ=as_type)
        value.set_metadata(
            "invariant.load", builder.module.add_metadata([])
        )  # So that loops need not reload it.
        return value

    value_type = context.get_value_type(kind)
    if not isinstance(kind, _ArrayType):
        return word(0, value_type)
    return cgutils.make_anonymous_struct(
        builder, [word(*each) for each in enumerate(value_type.elements)], value_type
    )


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to the item, or to the start of the row."""
    (array_type, index_type), (array, index) = signature.args[:2], arguments[:2]
    many = isinstance(index_type, types.BaseTuple)
    parts = (
        zip(cgutils.unpack_tuple(builder, index), index_type, strict=True) if many else [(index, index_type)]
    )
    offset, *column = (context.cast(builder, value, kind, types.intp) for value, kind in parts)
    if array_type.dimensions == 2:
        offset = builder.mul(offset, builder.extract_value(array, 2), flags=["nsw"])
    offset = builder.add(offset, column[0], flags=["nsw"]) if column else offset
    return builder.gep(builder.extract_value(array, 0), [offset], inbounds=True)


def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    place = _place(context, builder, signature, arguments)
    if not isinstance(signature.return_type, _ArrayType):
        return context.unpack_value(builder, signature.return_type, place)
    row = builder.extract_value(arguments[0], 2)
    return cgutils.make_anonymous_struct(builder, [place, row, row])


def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].item
    value = context.cast(builder, arguments[2], signature.args[2], item)
    context.pack_value(builder, item, value, _place(context, builder, signature, arguments))
    return context.get_dummy_value()


def _register() -> None:
    extending.register_model(_PackedType)(_pointer_model)
    extending.register_model(_ArrayType)(_array_model)
    extending.unbox(_PackedType)(_unbox)
    infer_getattr(_Fields)
    extending.lower_getattr_generic(_PackedType)(_field)

    def ours(array: Any) -> bool:
        return isinstance(array, _ArrayType)

    typers = {
        len: lambda array: types.intp if ours(array) else None,
        operator.getitem: lambda array, index: array.indexed_by(index) if ours(array) else None,
        operator.setitem: lambda array, index, value: types.none if ours(array) else None,
    }
    for operation, typer in typers.items():
        extending.type_callable(operation)(lambda _, typer=typer: typer)
    extending.lower_builtin(len, _ArrayType)(
        lambda _, builder, __, values: builder.extract_value(values[0], 1)
    )
    extending.lower_builtin(operator.getitem, _ArrayType, types.Any)(_get)
    extending.lower_builtin(operator.setitem, _ArrayType, types.Any, types.Any)(_set)


_register()
