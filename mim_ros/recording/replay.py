"""Choose the way to replay a bag."""

from collections.abc import Mapping
from typing import Any

from mim_ros.recording.bags import Bag
from mim_ros.recording.journal_replay import JournalReplay, first_key
from mim_ros.recording.topic_replay import TopicReplay


def open_replay(
    bag: Bag, node: str, parameters: Mapping[str, Any] | None
) -> JournalReplay | TopicReplay:
    key = first_key(bag, node)
    return JournalReplay(bag, node, key, parameters) if key else TopicReplay(bag, node, parameters)
