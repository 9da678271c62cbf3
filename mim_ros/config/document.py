"""YAML and JSON documents whose values remember their place, for error messages."""

import difflib
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import yaml

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import checked_name, parse_number

MAX_DOCUMENT_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 40
_UNITS = ("!degrees", "!radians")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Value:
    """A part of a document, which knows its file and its line."""

    node: yaml.Node
    file: str
    list_tag: str = ""  # a tag such as !degrees on a list is for each of its items

    @property
    def _tag(self) -> str:
        return str(self.node.tag) if self.node.tag.startswith("!") else self.list_tag

    @property
    def place(self) -> str:
        return f"{self.file}:{self.node.start_mark.line + 1}"

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def is_null(self) -> bool:
        return self.node.tag == "tag:yaml.org,2002:null"

    def error(self, cause: str) -> InvalidInputError:
        return InvalidInputError(f"{self.place}: {cause}")

    def mapping(self, known: Collection[str] | None = None) -> dict[str, "Value"]:
        """Return the entries. With `known`, any other key is an error."""
        if not self.is_mapping:
            raise self.error("expected `key: value` entries here")
        if self._tag in _UNITS:
            raise self.error(f"{self._tag} belongs on a number or on a list of numbers")
        merged: dict[str, Value] = {}
        own: dict[str, Value] = {}
        for key_node, node in self.node.value:
            key, value = Value(key_node, self.file), Value(node, self.file)
            name = key.text()
            if name == "<<":
                for source in value.items() if value.is_list else [value]:
                    merged = source.mapping(known) | merged
                continue
            if name in own:
                raise key.error(f"{name!r} is given twice")
            if known is not None and name not in known:
                raise key.error(describe_unknown("key", name, known))
            own[name] = value
        return merged | own

    def pairs(self) -> list[tuple[str, "Value"]]:
        """Return the entries unchecked, as ROS reads them: a key may be there twice."""
        return [(str(key.value), Value(node, self.file)) for key, node in self.node.value]

    def items(self) -> list["Value"]:
        if not self.is_list:
            raise self.error("expected a list here")
        return [Value(node, self.file, self._tag) for node in self.node.value]

    def raw_text(self) -> str:
        """Return the text with any placeholders still in it."""
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error("expected a single value here")
        return str(self.node.value).strip()

    def text(self) -> str:
        return checked_name(self.raw_text(), self.place)

    def number(self) -> float:
        tag = self._tag
        if tag and tag not in _UNITS:
            raise self.error(f"unknown tag {tag[:40]}; only !degrees and !radians are read")
        value = parse_number(self.text(), self.place)
        return math.radians(value) if tag == "!degrees" else value

    def flag(self) -> bool:
        if (flag := _FLAGS.get(self.text().lower())) is None:
            raise self.error(f"{self.text()[:40]!r} is neither true nor false")
        return flag

    def plain(self) -> Any:
        """Return the value as dictionaries, lists and scalars, with no parts shared."""
        if self.is_mapping:
            return {key: value.plain() for key, value in self.mapping().items()}
        if self.is_list:
            return [item.plain() for item in self.items()]
        kind = self.node.tag.rpartition(":")[2]
        if self._tag in _UNITS:
            return self.number()
        if kind in ("int", "float", "bool", "null"):
            try:
                return yaml.constructor.SafeConstructor().construct_object(self.node)
            except (ValueError, KeyError, IndexError):
                raise self.error(f"{self.raw_text()[:40]!r} is not of the type {kind}") from None
        return self.number() if kind.startswith("!") else self.text()


def describe_unknown(kind: str, name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name[:80].lower(), known, 1)
    hint = f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(known)}"
    return f"unknown {kind} {name[:80]!r}; {hint}"


def check_size(text: str, file: str, most: int = MAX_VALUES, deepest: int = MAX_DEPTH) -> None:
    """Count values as if aliases were expanded, before any tree is built."""
    count, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = most  # until it is closed, an alias to it has no end
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if count > most or len(opened) > deepest:
            raise InvalidInputError(
                f"{file}: over the limit of {most:,} values or {deepest} levels, "
                "with aliases expanded"
            )


def parse_document(text: str, file: str) -> Value:
    if len(text) > MAX_DOCUMENT_BYTES:
        raise InvalidInputError(f"{file}: larger than the limit of {MAX_DOCUMENT_BYTES:,} bytes")
    text = text.replace("\u00a0", " ")  # as pasted from a web page
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented by tabs, which YAML forbids
    try:
        check_size(text, file)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        if mark:
            cause += f", at {text[mark.index : mark.index + 20]!r}"
        place = f"{file}:{mark.line + 1}" if mark else file
        raise InvalidInputError(f"{place}: not valid YAML or JSON: {cause}") from None
    if root is None:
        raise InvalidInputError(f"{file}: the file is empty")
    return Value(root, file)
