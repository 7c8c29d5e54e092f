"""The tracker node's parameters, and the tracker's settings from them."""

from dataclasses import replace

from mod_planner.formats.fields import text
from mod_planner.model import Shape
from mod_planner.model.errors import InvalidInput
from mod_planner.perception import Catalogue, TrackerSettings, load_catalogue
from mod_planner.ros.interfaces.parameters import ParameterSpec, Values, topic_names
from mod_planner.ros.interfaces.planning_parameters import PLANNING

_AS_THE_PLANNER = ("robot.radius", "robot.footprint", "allow_unknown", "lethal_cost_threshold")
_SETTINGS = (
    ParameterSpec("max_range", TrackerSettings.max_range, "Metres beyond which returns are not used.", (0.5, 50.0)),
    ParameterSpec(
        "wall_margin", TrackerSettings.wall_margin, "Metres from a wall within which a return is that wall.", (0.01, 1)
    ),
    ParameterSpec("match_shapes", False, "Whether a thing with the size of a catalogue entry is taken for it."),
    ParameterSpec("min_score", TrackerSettings.min_score, "Detections with a lower score are ignored.", (0.0, 1e6)),
    ParameterSpec("forget_after", 0.0, "Seconds out of view after which an obstacle is forgotten. 0: never.", (0, 1e9)),
)
_AT_START = (
    *_SETTINGS,
    *(spec for spec in PLANNING if spec.name in _AS_THE_PLANNER),
    ParameterSpec("scan_topics", ["scan"], "The lidars' own topics, not the filtered ones.", parse=topic_names),
    ParameterSpec("detection_topics", ["detections"], "Of vision_msgs/Detection3DArray.", parse=topic_names),
    ParameterSpec("catalogue", "", "A file of known objects, with their classes, tags and limits."),
    ParameterSpec("robot_base_frame", "base_link", "The robot's frame in TF.", parse=text),
    ParameterSpec("map_subscribe_transient_local", True, "False if the map's publisher is volatile."),
)
PARAMETERS = (
    *(replace(spec, read_only=True) for spec in _AT_START),
    ParameterSpec("sensor_timeout", 1.0, "Seconds of age at which a scan, detection or tag is stale.", (0.05, 600.0)),
)


def settings_from(values: Values) -> TrackerSettings:
    outline = values["robot.footprint"]
    body = Shape(polygon=outline) if outline else Shape(radius=values["robot.radius"])
    return TrackerSettings(body, **{spec.name: values[spec.name] for spec in _SETTINGS})


def catalogue_from(values: Values) -> Catalogue:
    """The catalogue, which is empty if none is named. Raises `InvalidInput` if the tracker could never see a thing."""
    if values["match_shapes"] and not values["catalogue"]:
        raise InvalidInput("match_shapes needs a catalogue")
    catalogue = load_catalogue(values["catalogue"]) if values["catalogue"] else Catalogue()
    if not (values["scan_topics"] or values["detection_topics"] or catalogue.tag_frames):
        raise InvalidInput("there is no sensor: give scan_topics, detection_topics, or a catalogue with tags")
    return catalogue
