"""The `~/move` action: a position goal, with feedback and cancelling."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mim_ros.action import Move
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Mode, Status
from mim_ros.online.inputs.messages import from_goal
from mim_ros.ros.actions.runs import Run, Runs
from mim_ros.ros.clock import PlanClock
from mim_ros.ros.outputs.statuses import status_message


def serve_move(
    runs: Runs, generator: Generator, clock: PlanClock, values: Mapping[str, Any]
) -> None:
    async def execute(handle: Any) -> Any:
        def report() -> None:
            assert generator.state is not None
            position = generator.state[0].tolist()
            handle.publish_feedback(Move.Feedback(position=position, remaining=generator.remaining))

        message = handle.request.goal
        goal = replace(from_goal(message), id=message.id or bytes(handle.goal_id.uuid).hex())
        if goal.mode == Mode.POSITION:
            run = Run(handle, goal, report, values["goal_time_tolerance"], values["goal_tolerance"])
            status = await runs.execute(run, message)
        else:
            handle.abort()
            reason = "the action takes position goals; stream others to ~/goal"
            status = Status(goal.id, Fate.REJECTED, reason)
        return Move.Result(status=status_message(status, clock.now()))

    runs.serve(Move, "~/move", execute)
