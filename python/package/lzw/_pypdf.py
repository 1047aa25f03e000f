"""pypdf's filter LZWDecode."""

import contextvars
import sys
from typing import Any

from . import _native
from ._errors import LZWError

_early_change = contextvars.ContextVar("early_change", default=True)
"""That of the stream at hand. pypdf does not pass it on to its codec."""


def register_pypdf() -> None:
    """Make pypdf decode LZWDecode streams through this package, in this process.

    It raises RuntimeError, and changes nothing, if this release of pypdf does not fit.
    """
    import pypdf
    import pypdf.filters

    # pypdf has no hook. Its filter is kept, for the predictors and the limit, around our codec.
    filters: Any = pypdf.filters
    misfit = f"lzw.register_pypdf() does not fit pypdf {pypdf.__version__}"
    try:
        own_codec, own_decode = filters._LzwCodec, filters.LZWDecode.decode
    except AttributeError as error:
        raise RuntimeError(misfit) from error
    if own_codec.__module__ == __name__:
        return

    class Codec(own_codec):  # type: ignore[misc, valid-type]
        def decode(self, data: bytes) -> bytes:
            limit = self.max_output_length
            # Without a flush, this minds neither a missing end code nor what follows one.
            coder = _native.LZWDecompressor(
                format="pdf", early_change=_early_change.get(), threads=1
            )
            try:
                content = coder.decompress(data, min(limit + 1, sys.maxsize))
            except LZWError:
                # pypdf guesses what an impossible code means, and some files rely on that.
                return bytes(super().decode(data))
            if len(content) > limit:
                raise pypdf.errors.LimitReachedError(
                    f"the LZW stream decodes to more than the limit of {limit} bytes"
                )
            return content

    def decode(data: bytes, decode_parms: Any = None, **keywords: object) -> bytes:
        parameters = _resolved(decode_parms)
        is_late = isinstance(parameters, dict) and _resolved(parameters.get("/EarlyChange")) == 0
        token = _early_change.set(not is_late)
        try:
            return bytes(own_decode(data, decode_parms, **keywords))
        finally:
            _early_change.reset(token)

    filters._LzwCodec, filters.LZWDecode.decode = Codec, staticmethod(decode)
    try:
        # pypdf's own codec knows only the early change, so it cannot read this.
        content = bytes(range(256)) * 4
        stream = _native.compress(content, format="pdf", early_change=False)
        if decode(stream, {"/EarlyChange": 0}) != content:
            raise ValueError("pypdf did not read a trial stream through this package")
    except Exception as error:
        filters._LzwCodec, filters.LZWDecode.decode = own_codec, staticmethod(own_decode)
        raise RuntimeError(misfit) from error


def _resolved(value: object) -> object:
    return value.get_object() if hasattr(value, "get_object") else value
