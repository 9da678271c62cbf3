from contextlib import ExitStack

import pytest
from rclpy.node import Node
from rig import Rig
from std_msgs.msg import String
from std_srvs.srv import SetBool

from mim_ros.ros import first_messages
from mim_ros.ros.declarations import LATCHED


@pytest.fixture
def peers(request):
    """A client, and a node that no executor tells of its messages."""
    with ExitStack() as stack:
        rig = Rig(f"/{request.function.__name__}")
        node = Node("untold", namespace=rig.get_namespace())
        stack.callback(rig.destroy_node)
        stack.callback(node.destroy_node)
        yield rig, node


def test_an_unannounced_message_is_delivered_once(peers):
    (rig, node), heard = peers, []
    rig.create_publisher(String, "description", LATCHED).publish(String(data="arm"))
    node.create_subscription(String, "description", heard.append, LATCHED)

    rig.wait(lambda: first_messages.deliver_unread(node) or heard, "the message")
    rig.executor.add_node(node)
    rig.wait_until_listening()
    first_messages.deliver_unread(node)

    assert [message.data for message in heard] == ["arm"]


def test_an_unannounced_request_is_answered(peers):
    rig, node = peers
    node.create_service(SetBool, "enable", lambda asked, _: SetBool.Response(success=asked.data))
    client = rig.create_client(SetBool, "enable")
    rig.wait(client.service_is_ready, "the service")
    rig.wait_until_listening()

    reply = client.call_async(SetBool.Request(data=True))
    rig.wait(lambda: first_messages.deliver_unread(node) or reply.done(), "the reply")

    assert reply.result().success


def test_collecting_beside_an_executor_repeats_and_reorders_nothing(peers):
    (rig, node), heard, asked = peers, [], []
    rig.executor.add_node(node)
    node.create_subscription(String, "goal", lambda message: heard.append(message.data), 100)
    node.create_service(SetBool, "enable", lambda request, reply: asked.append(request) or reply)
    goals, sent = rig.publisher(String, "goal"), [str(number) for number in range(20)]
    rig.call(SetBool, "enable")
    first_messages.collect_first_messages(node)

    for text in sent:  # the executor is told of each, and finds it gone
        goals.publish(String(data=text))
        reply = next(rig.clients).call_async(SetBool.Request())
        first_messages.deliver_unread(node)
        rig.result(reply)
    rig.wait(lambda: len(heard) >= len(sent), "the goals")
    rig.wait(next(node.timers).is_canceled, "the collection to end")

    assert heard == sent and len(asked) == len(sent) + 1
