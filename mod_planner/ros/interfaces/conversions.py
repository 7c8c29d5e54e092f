"""Messages to the model's values, and back. A `frame` argument is the pose of the message's frame in the map."""

import array
import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point32, Polygon, PoseStamped, Quaternion
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid, Path
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from mod_planner.collision.shapes import compose
from mod_planner.model import Move, Obstacle, OccupancyMap, Point, Pose, Shape, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_OBSTACLES
from mod_planner.ros.interfaces.outlines import (
    LARGEST_TILT,
    LEAST_PROJECTION,
    check_precision,
    heading,
    projected,
    shape_of,
)
from mod_planner_msgs.msg import Displacement, ObstacleArray
from mod_planner_msgs.msg import Obstacle as ObstacleMessage

IDENTITY: Pose = (0.0, 0.0, 0.0)


def yaw_from_message(rotation: Quaternion, name: str = "orientation") -> float:
    """A quaternion's yaw. It need not be normalised, and a zero one is the identity."""
    x, y, z, w = (checks.finite(name, value) for value in (rotation.x, rotation.y, rotation.z, rotation.w))
    tilt = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))
    if tilt > LARGEST_TILT:
        raise InvalidInput(f"{name} is tilted by {math.degrees(tilt):.0f} degrees, but planning is in the x-y plane")
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def rotation_from_message(rotation: Quaternion, name: str = "orientation") -> np.ndarray:
    """A quaternion as a matrix. It need not be normalised, and a zero one is the identity."""
    parts = [checks.finite(name, value) for value in (rotation.x, rotation.y, rotation.z, rotation.w)]
    size = math.hypot(*parts)
    return Rotation.from_quat([part / size for part in parts]).as_matrix() if size else np.eye(3)


def pose_from_message(message: PoseMessage, frame: Pose = IDENTITY, name: str = "pose") -> Pose:
    x, y = checks.point(name, (message.position.x, message.position.y))
    return compose(frame, (x, y, yaw_from_message(message.orientation, f"the orientation of {name}")))


def pose_to_message(pose: Sequence[float]) -> PoseMessage:
    """From x, y and, if there is one, yaw."""
    message, yaw = PoseMessage(), pose[2] if len(pose) > 2 else 0.0
    message.position.x, message.position.y = float(pose[0]), float(pose[1])
    message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def path_to_message(poses: Iterable[Sequence[float]], header: Header) -> Path:
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose_to_message(pose)) for pose in poses])


def path_from_message(message: Path) -> tuple[Pose, ...]:
    return tuple(pose_from_message(stamped.pose) for stamped in message.poses)


def polygon_from_message(message: Polygon, frame: Pose = IDENTITY) -> tuple[Point, ...]:
    return tuple(compose(frame, (point.x, point.y, 0.0))[:2] for point in message.points)


def lane_from_message(message: Polygon, frame: Pose) -> tuple[Point, ...]:
    check_precision(polygon_from_message(message), "lane", "give it as the parameter, or in overrides")
    return polygon_from_message(message, frame)


def polygon_to_message(points: Iterable[Point]) -> Polygon:
    return Polygon(points=[Point32(x=float(x), y=float(y)) for x, y in points])


def seconds_from_message(message: Duration | Time) -> float:
    return message.sec + message.nanosec * 1e-9


def duration_to_message(seconds: float) -> Duration:
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Duration(sec=sec, nanosec=nanosec)


def _floor_pose(message: PoseMessage, tilt: np.ndarray | None, name: str) -> tuple[Pose, np.ndarray | None]:
    """A pose of any orientation as x, y and yaw, with its rotation matrix unless that is a mere yaw."""
    position, turn = message.position, message.orientation
    if tilt is None and not (turn.x or turn.y):
        return pose_from_message(message, name=name), None
    x, y = checks.point(name, (position.x, position.y))
    rotation = rotation_from_message(turn, f"the orientation of {name}")
    if tilt is not None:
        x, y, _ = (tilt @ (x, y, checks.finite(name, position.z))).tolist()
        rotation = tilt @ rotation
    return (x, y, heading(rotation)), rotation


def footprint_from_message(
    message: ObstacleMessage, frame: Pose = IDENTITY, tilt: np.ndarray | None = None
) -> tuple[Shape, list[Pose]]:
    """An obstacle's shape on the floor, and its poses: where it stands, its placements, and its `map_pose` if any.

    `tilt` is what remains of the frame's rotation once its yaw is taken out, as for a camera. None if it is level.
    """
    pose, rotation = _floor_pose(message.pose, tilt, "pose")
    vertices = tuple((point.x, point.y, 0.0 if rotation is None else point.z) for point in message.polygon.points)
    check_precision(vertices, "polygon", "put the offset in its pose, and give the points relative to that")
    points = tuple(vertex[:2] for vertex in vertices) if rotation is None else projected(vertices, rotation)
    shape, centre = shape_of(points, message.radius)
    poses = [pose, *(_floor_pose(each, tilt, "each of placements")[0] for each in message.placements)]
    poses += [_floor_pose(each, tilt, "map_pose")[0] for each in message.map_pose]
    return shape, [compose(frame, compose(each, (*centre, 0.0)) if any(centre) else each) for each in poses]


def obstacle_from_message(message: ObstacleMessage, frame: Pose = IDENTITY, tilt: np.ndarray | None = None) -> Obstacle:
    try:
        shape, (pose, *placements) = footprint_from_message(message, frame, tilt)
        map_pose = placements.pop() if message.map_pose else None
        given = checks.numbers("axis", (message.axis.x, message.axis.y, message.axis.z), 3)
        axis = given[:2] if tilt is None else tuple((tilt @ given)[:2].tolist())
        if any(given) and math.hypot(*axis) <= (0 if tilt is None else LEAST_PROJECTION) * math.hypot(*given):
            raise InvalidInput("axis points along z, but obstacles slide in the x-y plane")
    except InvalidInput as error:
        raise InvalidInput(f"obstacle {checks.shown(message.id)}: {error}") from None
    return Obstacle(
        message.id,
        pose,
        shape,
        movable=message.movable,
        weight=message.weight,
        rotatable=message.rotatable,
        max_displacement=message.max_displacement or None,
        axis=compose((0.0, 0.0, frame[2]), (axis[0], axis[1], 0.0))[:2] if any(axis) else None,
        one_way=message.one_way,
        placements=tuple(placements),
        map_pose=map_pose,
        mass=message.mass or None,
        friction=message.friction or None,
    )


def obstacle_to_message(obstacle: Obstacle) -> ObstacleMessage:
    message = ObstacleMessage(
        id=obstacle.id,
        pose=pose_to_message(obstacle.pose),
        radius=obstacle.shape.radius,
        polygon=polygon_to_message(obstacle.shape.polygon),
        movable=obstacle.movable,
        rotatable=obstacle.rotatable,
        weight=obstacle.weight,
        max_displacement=obstacle.max_displacement or 0.0,
        one_way=obstacle.one_way,
        placements=[pose_to_message(placement) for placement in obstacle.placements],
        map_pose=[] if obstacle.map_pose is None else [pose_to_message(obstacle.map_pose)],
        mass=obstacle.mass or 0.0,
        friction=obstacle.friction or 0.0,
    )
    message.axis.x, message.axis.y = obstacle.axis or (0.0, 0.0)
    return message


def layer_from_message(
    message: ObstacleArray, frame: Pose = IDENTITY, tilt: np.ndarray | None = None
) -> tuple[Obstacle, ...]:
    """A message's obstacles. One bad obstacle refuses them all: without it, the robot would drive through it."""
    checks.at_most("obstacles", len(message.obstacles), MAX_OBSTACLES)
    obstacles = tuple(obstacle_from_message(obstacle, frame, tilt) for obstacle in message.obstacles)
    for name, count in Counter(obstacle.id for obstacle in obstacles).most_common(1):
        if count > 1:
            raise InvalidInput(f"the obstacle id {name!r} is used {count} times")
    return obstacles


def layer_to_message(obstacles: Iterable[Obstacle], header: Header) -> ObstacleArray:
    return ObstacleArray(header=header, obstacles=[obstacle_to_message(obstacle) for obstacle in obstacles])


def move_from_message(message: Displacement) -> Move:
    return Move(
        message.id, message.path_index, pose_from_message(message.from_pose), pose_from_message(message.to_pose)
    )


def map_from_message(message: OccupancyGrid, allow_unknown: bool = False) -> OccupancyMap:
    info = message.info
    if len(message.data) != info.width * info.height:
        raise InvalidInput(f"it is {info.width} by {info.height} cells, but holds {len(message.data)}")
    cells = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    # The message's float32 turns 0.05 into 0.05000000075, which would shift far walls off the file's.
    resolution = float(str(np.float32(info.resolution)))
    return OccupancyMap(cells, resolution, pose_from_message(info.origin, name="origin"), allow_unknown)


def map_to_message(grid: OccupancyMap, header: Header) -> OccupancyGrid:
    message = OccupancyGrid(header=header, data=array.array("b", grid.cells.tobytes()))
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution, message.info.origin = grid.resolution, pose_to_message(grid.origin)
    message.info.map_load_time = header.stamp
    return message
