"""A scenario as a physics world: give it a velocity, and read the poses."""

import math
from collections.abc import Mapping, Sequence
from types import ModuleType

import numpy as np
import shapely

from mod_planner.collision.inertia import gyration
from mod_planner.collision.shapes import as_pose, rotate_xy
from mod_planner.collision.walls import walls_of
from mod_planner.execution.path_follower import limit_velocity
from mod_planner.execution.protocol import Velocity
from mod_planner.execution.simulation.mjcf import (
    ROBOT,
    SIDE_FRICTION,
    TIMESTEP,
    WALL,
    Friction,
    ModelBuilder,
    sliding_force,
)
from mod_planner.model import Pose, Scenario, checks
from mod_planner.model.errors import Unsupported

DEFAULT_FORCE = 250.0
"""Newtons that the base can exert."""
WINDOW = 1.0
"""Metres around the moving bodies that the model holds. It is rebuilt once one has gone half as far."""
AT_REST = 1e-3
"""m/s, or rad/s, below which a body counts as standing."""

Touch = tuple[str | None, str | None]
"""Who touched what: (None for the robot, or an obstacle's id; None for a wall, or an obstacle's id)."""


def import_mujoco() -> ModuleType:
    try:
        import mujoco
    except ImportError as error:
        raise Unsupported(f"simulation needs MuJoCo: pip install 'mod_planner[sim]' ({error})") from None
    return mujoco


class World:
    """The robot and the obstacles under contact physics. Not thread-safe.

    MuJoCo holds only the neighbourhood of what moves, and an obstacle is part of the scenery until something
    touches it. So a step costs the same on a map of any size, with any number of obstacles, at any coordinates.
    """

    def __init__(self, scenario: Scenario, max_force: float = DEFAULT_FORCE, friction: Friction | None = None) -> None:
        self._friction = friction or Friction(SIDE_FRICTION, *np.ones((2, len(scenario.obstacles))))
        self._mujoco = import_mujoco()
        self.scenario, self.max_force = scenario, checks.positive("max_force", max_force)
        self.time = 0.0
        self.touches: set[Touch] = set()
        """The contacts of the last step."""
        self._walls = walls_of(scenario)
        self.numbers = {obstacle.id: number for number, obstacle in enumerate(scenario.obstacles)}
        self.removed: list[str] = []
        # Indexed by an obstacle's number or by ROBOT, which counts from the end.
        self._poses = np.array([*(obstacle.pose for obstacle in scenario.obstacles), scenario.start, (0, 0, 0)], float)
        self._reaches = np.array([*(o.shape.reach for o in scenario.obstacles), scenario.robot.shape.reach, 0.0])
        self._speeds: dict[int, np.ndarray] = {}
        self._handled: set[str] = set()
        self._build([])

    @property
    def robot_pose(self) -> Pose:
        return as_pose(self._poses[ROBOT])

    @property
    def velocity(self) -> Velocity:
        """The robot's true velocity, in its own frame."""
        x, y, turn = map(float, self._data.qvel[:3])
        return Velocity(*rotate_xy(x, y, -self._poses[ROBOT, 2]), turn)

    @property
    def poses(self) -> np.ndarray:
        """A row of x, y and yaw for each of the scenario's obstacles."""
        return self._poses[:ROBOT].copy()

    def obstacle_pose(self, name: str) -> Pose:
        return as_pose(self._poses[self.numbers[name]])

    def obstacle_poses(self) -> dict[str, Pose]:
        return {name: self.obstacle_pose(name) for name in self.numbers}

    def place(self, poses: Mapping[str, Pose]) -> None:
        """Set obstacles down somewhere else, as an arm or a person would."""
        for name, pose in poses.items():
            self._poses[self.numbers[name]] = pose
            self._handled.add(name)

    def remove(self, names: Sequence[str]) -> None:
        """Take obstacles out of the world."""
        self.removed += names
        self._handled.update(names)

    def step(self, command: Velocity, duration: float = 0.05) -> None:
        """Drive at `command`, cut to the robot's limits, for `duration` seconds (rounded to 5 ms)."""
        command = limit_velocity(self.scenario.robot, *checks.numbers("the velocity command", command, 3))
        self.touches = set()
        if self._handled:
            self._build([number for number in self._dynamic if self._name(number) not in self._handled])
            self._handled = set()
        self._set_servos(command)
        for count in range(max(1, round(duration / TIMESTEP))):
            if count % 10 == 0 and self._needs_rebuild():
                self._read_poses()
                self._build([number for number in self._dynamic if np.abs(self._speed_of(number)).max() > AT_REST])
                self._set_servos(command)
            self._substep(command)
        self._read_poses()

    def _substep(self, command: Velocity) -> None:
        """One physics step: find contacts, make what they touch dynamic, and only then apply forces."""
        if self._dynamic:
            self._share_friction()
        self._mujoco.mj_step1(self._model, self._data)
        while self._data.ncon and (woken := self._note_touches()):
            self._read_poses()
            self._build([*self._dynamic, *sorted(woken)])
            self._set_servos(command)
            self._mujoco.mj_step1(self._model, self._data)
        self._mujoco.mj_step2(self._model, self._data)
        self.time += TIMESTEP

    def _share_friction(self) -> None:
        """Split each obstacle's friction among its joints to oppose its motion: an ellipsoidal limit surface."""
        slips = np.abs(self._data.qvel[3:].reshape(-1, 3)) * self._arms + 1e-9
        self._model.dof_frictionloss[3:] = (self._grips * slips / np.linalg.norm(slips, axis=1, keepdims=True)).ravel()

    def _note_touches(self) -> set[int]:
        """Record the contacts, and return the movable obstacles among them that are still static."""
        woken = set()
        for pair in self._owners[self._data.contact.geom].tolist():
            mover, other = sorted(pair, key=lambda owner: (owner != ROBOT, owner not in self._dynamic, owner))
            self.touches.add((self._name(mover), self._name(other)))
            if other != WALL and other not in self._dynamic and self.scenario.obstacles[other].movable:
                woken.add(other)
        return woken

    def _name(self, owner: int) -> str | None:
        return self.scenario.obstacles[owner].id if owner >= 0 else None

    def _set_servos(self, command: Velocity) -> None:
        """One servo acts along the command and one across it, so the force limit is the same in every direction."""
        angle = math.atan2(command.y, command.x)
        self._model.actuator_gear[:2, :2] = [(math.cos(angle), math.sin(angle)), (-math.sin(angle), math.cos(angle))]
        self._data.ctrl[:] = math.hypot(command.x, command.y), 0.0, command.turn

    def _needs_rebuild(self) -> bool:
        return bool((np.abs(self._data.qpos) * self._levers).max() > WINDOW / 3)

    def _speed_of(self, number: int) -> np.ndarray:
        first = 3 + 3 * self._dynamic.index(number)
        return self._data.qvel[first : first + 3]

    def _read_poses(self) -> None:
        self._mujoco.mj_kinematics(self._model, self._data)
        self._poses[self._moving, :2] = self._data.xpos[1:, :2] + self._origin
        self._poses[self._moving, 2] = np.arctan2(self._data.xmat[1:, 3], self._data.xmat[1:, 0])
        self._speeds = {number: self._speed_of(number).copy() for number in self._dynamic}
        self._speeds[ROBOT] = self._data.qvel[:3].copy()

    def _build(self, dynamic: list[int]) -> None:
        """A model of the robot, the `dynamic` obstacles and what is near them, with its origin at the robot."""
        self._dynamic, self._moving = dynamic, [ROBOT, *dynamic]
        self._origin = self._poses[ROBOT, :2].copy()
        self._model = self._mujoco.MjModel.from_xml_string(self._model_builder().xml())
        self._data = self._mujoco.MjData(self._model)
        obstacles = [self.scenario.obstacles[number] for number in dynamic]
        self._owners = self._model.geom_user[:, 0].astype(int)
        self._levers = np.ravel([(1.0, 1.0, 0.0), *((1.0, 1.0, each.shape.arm) for each in obstacles)])
        self._arms = np.reshape([(1.0, 1.0, gyration(each.shape)) for each in obstacles], (-1, 3))
        self._arms[:, 2] *= self._friction.spread[dynamic]
        forces = self._friction.floor[dynamic] * [sliding_force(each) for each in obstacles]
        self._grips = self._arms * forces[:, None]
        self._speeds = {number: self._speeds.get(number, np.zeros(3)) for number in self._moving}
        self._data.qvel[:] = np.concatenate(list(self._speeds.values()))
        self._share_friction()

    def _model_builder(self) -> ModelBuilder:
        builder, obstacles = ModelBuilder(self._friction.between), self.scenario.obstacles
        local = self._poses - (*self._origin, 0.0)
        builder.add_robot(self.scenario.robot.shape, local[ROBOT, 2], self.max_force)
        for number in self._dynamic:
            builder.add_dynamic(obstacles[number], number, local[number])
        ranges = self._reaches[self._moving] + WINDOW
        apart = np.linalg.norm(local[:ROBOT, None, :2] - local[self._moving, :2], axis=-1)
        for number in np.flatnonzero((apart < ranges + self._reaches[:ROBOT, None]).any(axis=1)).tolist():
            if number not in self._dynamic and obstacles[number].id not in self.removed:
                builder.add_static(obstacles[number].shape, number, local[number])
        near = np.unique(self._walls.near(shapely.points(self._poses[self._moving, :2]), ranges)[1])
        builder.add_walls(self._walls.corners[near] - self._origin)
        return builder
