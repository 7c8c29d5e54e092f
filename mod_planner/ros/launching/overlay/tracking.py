"""What the tracker takes from Nav2's file and from the launch arguments."""

from pathlib import Path
from typing import Any

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.overlay import footprint
from mod_planner.ros.launching.overlay.parameter_file import ParameterFile
from mod_planner.ros.launching.overlay.report import Report
from mod_planner.ros.launching.overlay.velocity_chain import FILTERED_SUFFIX, GLOBAL_COSTMAP, LOCAL_COSTMAP, scan_topics

TRACKER = "mod_tracker"
LAYER_TOPIC = "movable_obstacles"


def sensor_parameters(nav2: ParameterFile, report: Report) -> dict[str, Any]:
    """The raw scans: a filtered one lacks the very obstacle that the pusher steers by."""
    topics = list(dict.fromkeys(topic.removesuffix(FILTERED_SUFFIX) for topic in scan_topics(nav2)))
    report.note(f"tracker: obstacles come from {', '.join(topics)}")
    return {"scan_topics": topics}


def body_parameters(nav2: ParameterFile) -> dict[str, Any]:
    """The smaller footprint, without padding: a pushed thing touches the body, and returns inside it are ignored."""
    shapes = [footprint.costmap_shape(nav2.node(each), padded=False) for each in (LOCAL_COSTMAP, GLOBAL_COSTMAP)]
    body = min(filter(None, shapes), key=lambda shape: footprint.outline(shape).area, default=None)
    return footprint.body_parameters(body) if body else {}


def catalogue_parameters(catalogue: Path | None, match_shapes: bool) -> dict[str, Any]:
    """A bad catalogue ends the launch here, where its error is not lost among Nav2's lines."""
    if catalogue is None:
        return {"match_shapes": True} if match_shapes else {}
    from mod_planner.perception import load_catalogue

    load_catalogue(catalogue)
    return {"catalogue": str(catalogue.expanduser().absolute()), "match_shapes": match_shapes}


def check_wiring(tracker: dict[str, Any], planner: dict[str, Any], report: Report) -> None:
    """Refuse shape matching without a catalogue, and warn if the planner would not hear the tracker."""
    if tracker.get("match_shapes") and not tracker.get("catalogue"):
        raise InvalidInput("match_shapes needs a catalogue: give catalogue:=FILE")
    topics = planner.get("obstacle_topics", LAYER_TOPIC)
    if not any(each.rpartition("/")[2] == LAYER_TOPIC for each in ([topics] if isinstance(topics, str) else topics)):
        report.warn(f"obstacle_topics lacks the tracker's {LAYER_TOPIC}: add it, or give tracker:=false")
