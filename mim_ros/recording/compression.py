"""The codecs of bags, from whichever packages the installed rosbags has brought along."""

from importlib import import_module
from io import BytesIO
from typing import Any, BinaryIO

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def open_zstd(file: BinaryIO) -> Any:
    for name in ("compression.zstd", "backports.zstd", "zstandard"):
        try:
            return import_module(name).open(file, "rb")
        except ImportError:
            continue
    raise ValueError("zstd data needs the zstandard package")


def decompress(data: bytes, codec: str, most: int) -> bytes:
    if codec not in ("zstd", "lz4"):
        raise ValueError(f"unknown compression {codec[:40]!r}")
    opener = open_zstd if codec == "zstd" else import_module("lz4.frame").open
    with opener(BytesIO(data)) as stream:
        return bytes(stream.read(most))
