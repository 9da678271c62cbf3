"""Read what is left of a bag whose recording was cut short: no metadata, no index, half a file."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader

Entry = tuple[str, str, int, bytes]  # topic, type, time, data


def _from_mcap(path: Path) -> Iterator[Entry]:
    schemas, channels = {}, {}
    with path.open("rb") as file:
        for record in StreamReader(file).records:
            if isinstance(record, Schema):
                schemas[record.id] = record.name
            elif isinstance(record, Channel):
                channels[record.id] = record.topic, schemas[record.schema_id]
            elif isinstance(record, Message):
                yield *channels[record.channel_id], record.log_time, record.data


def _from_sqlite(path: Path) -> Iterator[Entry]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than it says
        topics = {key: rest for key, *rest in database.execute("SELECT id, name, type FROM topics")}
        for key, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            yield topics[key][0], topics[key][1], time, data


def salvage(path: Path) -> Iterator[Entry]:
    readers = {".mcap": _from_mcap, ".db3": _from_sqlite}
    files = [
        file for file in (path.iterdir() if path.is_dir() else [path]) if file.suffix in readers
    ]
    for file in sorted(files, key=lambda file: [int(n) for n in re.findall(r"\d+", file.stem)]):
        with suppress(Exception):  # the first error of any kind is where the readable part ends
            yield from readers[file.suffix](file)
