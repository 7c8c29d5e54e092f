"""A test's view of a ROS graph: real nodes in processes of their own, in a namespace of their own."""

import os
import runpy
from pathlib import Path

from geometry_msgs.msg import TransformStamped
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from mod_planner.ros.interfaces.conversions import pose_to_message
from mod_planner.ros.launching.session import ClientSession
from mod_planner.ros.support.topics import LATCHED

STAND_INS = Path(__file__).parent / "stand_ins" / "python"
_TF = runpy.run_path(str(STAND_INS / "tf2_ros.py"))


class Graph(ClientSession):
    def __init__(self):
        super().__init__()
        self._publishers = {}

    def start(self, module, parameters=None, first_on_path=STAND_INS, **options):
        """Start a node. Its `tf2_ros` is the stand-in, which `send_transform` feeds."""
        path = os.pathsep.join([str(first_on_path), *filter(None, [os.environ.get("PYTHONPATH")])])
        return super().start(module, parameters, environment={"PYTHONPATH": path}, **options)

    def publish(self, topic, message, qos=LATCHED):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        self._publishers[topic].publish(message)
        return self._publishers[topic]

    def stop_publishing(self, topic):
        self.node.destroy_publisher(self._publishers.pop(topic))

    def listen(self, kind, topic, qos=10):
        """A list that fills with a topic's messages while the graph waits."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def send_transform(self, parent, child, pose, stamp=None):
        """Say where the frame `child` is. Without a stamp, that holds at any time."""
        self.send_transform_message(transform_message(parent, child, pose, stamp))

    def send_transform_message(self, message):
        self.publish(_TF["TOPIC"], message, _TF["QOS"])

    def set_parameter(self, node, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def state(self, node):
        return self.call(GetState, f"{node}/get_state", GetState.Request()).current_state.label

    def transition(self, node, number):
        request = ChangeState.Request()
        request.transition.id = number
        return self.call(ChangeState, f"{node}/change_state", request).success


def transform_message(parent, child, pose, stamp=None):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    if stamp is not None:
        message.header.stamp = stamp
    message.transform.translation.x, message.transform.translation.y = map(float, pose[:2])
    message.transform.rotation = pose_to_message(pose).orientation
    return message
