"""Read what is left of a bag whose recording was cut short: no metadata, no index, half a file."""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from mim_ros.recording.compression import decompress

Entry = tuple[str, str, int, bytes]  # topic, type, time, data
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6
LARGEST_RECORD = 2**28


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Walk MCAP records, into chunks too. Libraries drop a chunk that is cut short; this reads
    it.
    """
    while len(head := file.read(9)) == 9:
        kind, size = struct.unpack("<BQ", head)
        body = file.read(min(size, LARGEST_RECORD))
        if kind == _CHUNK:
            compression, end = _text(body, 28)
            inner, (_, _, full_size) = body[end + 8 :], struct.unpack_from("<QQQ", body)
            if full_size <= LARGEST_RECORD:
                yield from _records(
                    BytesIO(decompress(inner, compression, full_size) if compression else inner)
                )
        elif len(body) == size:
            yield kind, body


def _text(body: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
    return body[offset + 4 : end].decode(), end


def _from_mcap(path: Path) -> Iterator[Entry]:
    schemas, channels = {}, {}
    with path.open("rb") as file:
        file.seek(8)  # the magic bytes
        for kind, body in _records(file):
            if kind == _SCHEMA:
                schemas[body[:2]] = _text(body, 2)[0]
            elif kind == _CHANNEL:
                channels[body[:2]] = _text(body, 4)[0], schemas[body[2:4]]
            elif kind == _MESSAGE:
                yield *channels[body[:2]], struct.unpack_from("<Q", body, 6)[0], body[22:]


def _from_sqlite(path: Path) -> Iterator[Entry]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than it says
        topics = {key: rest for key, *rest in database.execute("SELECT id, name, type FROM topics")}
        for key, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            yield topics[key][0], topics[key][1], time, data


def salvage(file: Path) -> Iterator[Entry]:
    with suppress(Exception):  # the first error of any kind is where the readable part ends
        yield from (_from_mcap if file.suffix == ".mcap" else _from_sqlite)(file)
