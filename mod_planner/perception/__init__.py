"""Build the layer of obstacles from a robot's own sensors: 2D lidars, object detectors and tags. It needs no ROS."""

from mod_planner.perception.catalogue import Catalogue, CatalogueEntry, Tag, load_catalogue
from mod_planner.perception.observations import Detection, Pose3D, Scan, TagSighting
from mod_planner.perception.settings import TrackerSettings
from mod_planner.perception.tracker import ObstacleTracker, TrackedObstacle

__all__ = [
    "Catalogue",
    "CatalogueEntry",
    "Detection",
    "ObstacleTracker",
    "Pose3D",
    "Scan",
    "Tag",
    "TagSighting",
    "TrackedObstacle",
    "TrackerSettings",
    "load_catalogue",
]
