"""Send a list of moves to the node's `~/run_moves` action, and wait until the arm is there.

Start `mim sim --tool-frame link7` first, and paste its `export ROS_DOMAIN_ID=...` line here.
"""

import rclpy
from geometry_msgs.msg import Point, Pose, Quaternion
from rclpy.action import ActionClient

from mim_ros.action import RunMoves
from mim_ros.msg import MoveItem, Status


def pointing_down(x, y, z):
    return Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(y=1.0, w=0.0))


rclpy.init()
node = rclpy.create_node("run_moves_example")
client = ActionClient(node, RunMoves, "mim/run_moves")
if not client.wait_for_server(timeout_sec=30.0):
    raise SystemExit("the node was not found; is this its ROS domain?")

goal = RunMoves.Goal()  # with no frame_id, the poses are in the root link's frame
goal.program.moves = [
    MoveItem(id="ready", kind=MoveItem.JOINT, position=[0.0, 0.0, 0.0, -1.57, 0.0, 1.57, 0.0]),
    MoveItem(
        id="over", kind=MoveItem.LINE, pose=pointing_down(0.4, 0.2, 0.45), speed=0.25, blend=0.05
    ),
    MoveItem(id="pick", kind=MoveItem.LINE, pose=pointing_down(0.4, 0.2, 0.3), speed=0.1),
]
accepted = client.send_goal_async(goal)
rclpy.spin_until_future_complete(node, accepted)
ended = accepted.result().get_result_async()
rclpy.spin_until_future_complete(node, ended)

status = ended.result().result.status
print(status.goal_id, "reached" if status.state == Status.REACHED else status.reason)
