"""A journal of any run, cut off anywhere, replays to the same setpoints."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from checks import assert_stream_keeps
from mixed_storm import Storm

from mim_ros.config.parameters import configure
from mim_ros.recording.bags import Bag
from mim_ros.recording.journal import Entry, read_entry, write_entry
from mim_ros.recording.journal_replay import JournalReplay, first_key

RELEASED = Path(__file__).parents[1] / "released/0e27efc/bag"
NO_SETPOINTS = SimpleNamespace(read=lambda topic: ())


def journalled_storm(seed):
    storm, lines = Storm(seed), []
    generator = storm.generator

    def note(event, *arguments):
        step = generator.steps
        lines.append(write_entry(Entry(len(lines), step, step * 4_000_000, event, list(arguments))))

    given = generator.limits.keywords() | storm.settings | {"joints": ["a", "b", "c"]}
    note("key", configure(given).resolved(), *generator.snapshot())
    generator.attach_journal(note)
    storm.blow(25)
    note("beat")
    return storm, lines


def replayed(lines):
    records = (
        SimpleNamespace(topic="/mim/inputs", decode=lambda line=line: SimpleNamespace(data=line))
        for line in lines
    )
    replay = JournalReplay(NO_SETPOINTS, "/mim", read_entry(lines[0]), None)
    return {time: state[0] for time, state in replay.run(records)}, replay


@pytest.mark.parametrize("seed", [100, 102])
def test_a_storm_replays_exactly(seed):
    storm, lines = journalled_storm(seed)
    setpoints, _ = replayed(lines)
    recorded = {
        time: state for time, state in storm.loop.setpoints.items() if time >= min(setpoints)
    }
    assert setpoints.keys() == recorded.keys()
    assert all(setpoints[time].tolist() == recorded[time].tolist() for time in recorded)


def test_any_prefix_of_a_released_journal_replays_to_rest():
    bag = Bag(RELEASED)
    lines = [record.decode().data for record in bag.read("/mim/inputs")]
    assert first_key(bag, "/mim") == read_entry(lines[0])
    limits = configure(read_entry(lines[0]).arguments[0]).limits
    for count in [*range(1, 36), *range(36, len(lines), 25)]:
        setpoints, replay = replayed(lines[:count])
        assert replay.generator.is_idle and not replay.generator.state[1:].any()
        if setpoints:
            assert_stream_keeps(np.array(list(setpoints.values())), limits, 0.02)
