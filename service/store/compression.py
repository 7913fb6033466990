"""Zstandard frames, each with its size and a checksum."""

import threading
from collections.abc import Sequence

import zstandard


class Malformed(ValueError):
    """Stored bytes that this format cannot have written."""


class _Contexts(threading.local):
    def __init__(self) -> None:
        # Short matches in noise cost more than the Huffman codes that they replace.
        settings = zstandard.ZstdCompressionParameters.from_level(
            1, min_match=7, window_log=17, write_checksum=1, write_content_size=1
        )
        self.compressor = zstandard.ZstdCompressor(compression_params=settings)
        self.decompressor = zstandard.ZstdDecompressor()


_contexts = _Contexts()


def compress(parts: Sequence[bytes]) -> bytes:
    """Each long part gets a code table of its own."""
    stream = _contexts.compressor.compressobj(size=sum(map(len, parts)))
    pieces = []
    for part in parts:
        pieces.append(stream.compress(part))
        if len(part) >= 200:
            pieces.append(stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK))
    return b"".join([*pieces, stream.flush()])


def decompress(frame: bytes, limit: int) -> bytes:
    try:
        if not 0 < zstandard.frame_content_size(frame) <= limit:
            raise Malformed("its stated size is impossible")
        return _contexts.decompressor.decompress(frame)
    except (zstandard.ZstdError, TypeError) as error:
        raise Malformed("it does not decompress") from error
