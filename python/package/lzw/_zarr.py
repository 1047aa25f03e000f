"""The codec "lzw" of zarr's format 3. An entry point names it."""

from __future__ import annotations

import asyncio
import dataclasses
import functools
import math
from typing import TYPE_CHECKING, Any, Self

import numpy
from zarr.abc.codec import BytesBytesCodec

from ._numcodecs import LZW

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer


@dataclasses.dataclass(frozen=True)
class LZWCodec(BytesBytesCodec):
    """Compresses each chunk as lzw.compress() does with these arguments, on one thread."""

    is_fixed_size = False

    options: tuple[tuple[str, Any], ...]
    """Pairs, since zarr hashes its codecs."""

    def __init__(self, level: int | None = None, **options: Any) -> None:
        object.__setattr__(self, "options", tuple(sorted(LZW(level, **options).options.items())))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Make the codec that a store names."""
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        """Return what a store keeps of the codec."""
        return {"name": "lzw", "configuration": dict(self.options)}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        """Raise, since the size depends on the content."""
        raise NotImplementedError

    @functools.cached_property
    def _codec(self) -> LZW:
        return LZW(**dict(self.options))

    def _encode_sync(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        most = _most_bytes(spec)
        if most is not None and len(chunk) > most:
            raise ValueError(
                f"the codecs before lzw made a chunk of {len(chunk)} bytes, and more than {most} "
                "could not be read back; put lzw before them, or inside the shards"
            )
        return spec.prototype.buffer.from_bytes(self._codec.encode(chunk.as_numpy_array().data))

    def _decode_sync(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        packed = chunk.as_numpy_array().data
        most = _most_bytes(spec)
        if most is None:
            return spec.prototype.buffer.from_bytes(bytes(self._codec.decode(packed)))
        room = numpy.empty(most, numpy.uint8)
        count = self._codec.decode_within(packed, room)
        return spec.prototype.buffer.from_bytes(room.data[:count])

    async def _encode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._encode_sync, chunk, spec)

    async def _decode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        return await asyncio.to_thread(self._decode_sync, chunk, spec)


def _most_bytes(spec: ArraySpec) -> int | None:
    """Return where decoding a chunk stops, or None if its items have no fixed size.

    A codec cannot see those before it, which may add a checksum or an index, so this leaves room
    for them. zarr then refuses any size but the exact one.
    """
    dtype = spec.dtype.to_native_dtype()
    return None if dtype.hasobject else 2 * math.prod(spec.shape) * int(dtype.itemsize) + (64 << 10)
