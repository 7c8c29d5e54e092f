"""Run the executor on a scenario under physics, and report what happened."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from mod_planner.execution.executor import Execution, Outcome, Planner, execute
from mod_planner.execution.simulation.actor import SimulatedActor
from mod_planner.execution.simulation.lidar import TRUSTED_RANGE, LidarSensors
from mod_planner.execution.simulation.log import Contact, Frame, RunLog
from mod_planner.execution.simulation.mjcf import GRAVITY, Friction
from mod_planner.execution.simulation.sensing import Sensors
from mod_planner.execution.simulation.world import DEFAULT_FORCE, World
from mod_planner.model import Candidate, Figures, Obstacle, Pose, Scenario, checks, wrap
from mod_planner.model.errors import InvalidInput
from mod_planner.model.obstacle import DEFAULT_FRICTION, friction_of, mass_of
from mod_planner.pipeline import plan

GOAL_TOLERANCE, GOAL_YAW_TOLERANCE = 0.1, 0.1
"""Metres and radians from the goal within which the robot must truly stand."""
HEAVY = 10
"""A heavy obstacle takes this many times the robot's force to slide."""
LIDAR_MODES = ("click", "catalogue")
MAX_NOISE = 0.5
"""Metres of noise, or of bias, that may be asked for."""


@dataclass(frozen=True)
class Conditions:
    """How the simulated world differs from what the planner is told."""

    sensing_range: float | None = None
    """Metres from the robot's body within which it finds obstacles. None is everywhere."""
    noise: float = 0.0
    """The standard deviation of each pose reading: metres in x and y, radians in yaw."""
    bias: float = 0.0
    """The standard deviation of an error that all readings of one obstacle share."""
    mass_error: float = 0.0
    """Each mass is off by up to this share, either way."""
    masses: Mapping[str, float] = field(default_factory=dict)
    """True masses by id, in kilograms."""
    heavy: tuple[str, ...] = ()
    """Obstacles that are too heavy to move."""
    max_force: float = DEFAULT_FORCE
    """Newtons that the base, or whatever else moves obstacles, can exert."""
    seed: int = 0
    lidar: str | None = None
    """`click` or `catalogue`: a lidar and the tracker find the obstacles, and that says which may be moved."""
    friction_error: float = 0.0
    """Each friction, on the floor and between bodies, is off by up to this share, and its spread by half as much."""

    def __post_init__(self) -> None:
        if self.sensing_range is not None:
            checks.positive("sensing_range", self.sensing_range)
        for name, error in (("noise", self.noise), ("bias", self.bias)):
            if checks.non_negative(name, error) > MAX_NOISE:
                raise InvalidInput(f"{name} is in metres, and must be at most {MAX_NOISE}, not {error}")
        if checks.non_negative("mass_error", self.mass_error) >= 1:
            raise InvalidInput(f"mass_error is a share of the mass, and must be below 1, not {self.mass_error}")
        for name, mass in self.masses.items():
            checks.positive(f"the mass of {name!r}", mass)
            if name in self.heavy:
                raise InvalidInput(f"{name!r} is given a mass, and is also to be too heavy: choose one")
        if checks.non_negative("friction_error", self.friction_error) >= 1:
            raise InvalidInput(f"friction_error is a share, and must be below 1, not {self.friction_error}")
        checks.positive("max_force", self.max_force)
        if self.lidar is not None:
            checks.choice("lidar", self.lidar, LIDAR_MODES)
            if self.bias:
                raise InvalidInput("bias is an error in pose readings, and a lidar takes their place")
        checks.whole_number("seed", self.seed, 0)


@dataclass(frozen=True)
class Replan:
    """When, in simulated seconds, a plan was dropped, and why."""

    time: float
    reason: str


@dataclass(frozen=True)
class Report:
    """A run's true figures, in metres and simulated seconds. The planned ones are the first plan's, if there is one."""

    outcome: str
    """`reached`, `no_plan`, `gave_up`, or `missed` where the robot only believes that it has arrived."""
    reason: str
    duration: float
    distance_planned: float | None
    distance_driven: float
    displacement_planned: float | None
    displacement_actual: float
    contacts: tuple[Contact, ...]
    replans: tuple[Replan, ...]
    stuck: tuple[str, ...]
    removed: tuple[str, ...]
    robot: Pose
    moved: dict[str, Pose]
    """Where the obstacles that moved came to stand."""
    conditions: Conditions
    frames: tuple[Frame, ...] = field(default=(), repr=False)

    @property
    def reached(self) -> bool:
        return self.outcome == Outcome.REACHED.value

    def to_dict(self) -> dict[str, Any]:
        """The report file's content."""
        fields = asdict(replace(self, frames=()))
        del fields["frames"]
        events = {"contact_events": fields.pop("contacts"), "replan_events": fields.pop("replans")}
        return {
            "version": 1,
            **fields,
            "unplanned_contacts": len(self.contacts),
            "replans": len(self.replans),
            **events,
        }


def simulate(
    scenario: Scenario,
    conditions: Conditions | None = None,
    planner: Planner = plan,
    *,
    film: bool = False,
    **limits: int,
) -> Report:
    """Plan and execute under MuJoCo. `film` keeps frames for an animation; `limits` are those of `execute`."""
    conditions = conditions or Conditions()
    for_masses, for_noise, for_friction = (np.random.default_rng([conditions.seed, stream]) for stream in range(3))
    friction = Friction.drawn(len(scenario.obstacles), conditions.friction_error, for_friction)
    world = World(_true_scenario(scenario, conditions, for_masses), conditions.max_force, friction)
    sensors: Sensors | LidarSensors
    if conditions.lidar is None:
        sensors = Sensors(
            world, conditions.noise, conditions.bias, conditions.sensing_range, for_noise, scenario.obstacles
        )
    else:
        sensors = LidarSensors(world, conditions.noise, conditions.lidar, conditions.sensing_range, for_noise)
    log, planned = RunLog(world, sensors, film), list[Figures]()

    def logged_planner(now: Scenario) -> Candidate:
        log.plan, log.plan_times = None, [*log.plan_times, world.time]
        made = planner(now)
        planned.append(made.figures(now))
        removed = tuple(filter(None, map(sensors.true_id, made.removed)))
        log.plan = replace(made, moves=tuple(filter(None, map(sensors.true_move, made.moves))), removed=removed)
        return made

    actor = SimulatedActor(world, sensors, log, noisy=conditions.noise > 0 or conditions.lidar is not None)
    trusted_range = math.inf if conditions.lidar is None else TRUSTED_RANGE
    execution = execute(scenario, actor, logged_planner, trusted_range=trusted_range, **limits)
    execution = replace(execution, fixed=tuple(dict.fromkeys(filter(None, map(sensors.true_id, execution.fixed)))))
    log.add_displacement()
    log.record_frame()
    return _report(world, conditions, execution, log, planned[0] if planned else None)


def _true_scenario(scenario: Scenario, conditions: Conditions, random: np.random.Generator) -> Scenario:
    """The scenario with the masses that the physics uses, and the planner does not know."""
    for name in (*conditions.masses, *conditions.heavy):
        if name not in scenario.by_id:
            raise InvalidInput(f"the scenario has no obstacle {name!r} to make heavier")
        if not scenario.by_id[name].movable:
            raise InvalidInput(f"{name!r} is not movable, so its mass has no effect")

    def weighed(obstacle: Obstacle) -> Obstacle:
        mass = mass_of(obstacle) * (1 + random.uniform(-conditions.mass_error, conditions.mass_error))
        if obstacle.id not in conditions.heavy:
            return replace(obstacle, mass=conditions.masses.get(obstacle.id, mass))
        friction = max(friction_of(obstacle), DEFAULT_FRICTION)
        return replace(obstacle, mass=HEAVY * conditions.max_force / (friction * GRAVITY), friction=friction)

    return replace(scenario, obstacles=tuple(map(weighed, scenario.obstacles)))


def _report(world: World, conditions: Conditions, execution: Execution, log: RunLog, planned: Figures | None) -> Report:
    outcome, reason = _true_outcome(world, execution)
    return Report(
        outcome=outcome,
        reason=reason,
        duration=world.time,
        distance_planned=planned.length if planned else None,
        distance_driven=log.distance,
        displacement_planned=planned.displacement if planned else None,
        displacement_actual=log.displacement,
        contacts=tuple(log.contacts),
        replans=tuple(map(Replan, log.plan_times[1:], execution.setbacks)),
        stuck=execution.fixed,
        removed=tuple(world.removed),
        robot=world.robot_pose,
        moved=log.moved(),
        conditions=conditions,
        frames=tuple(log.frames),
    )


def _true_outcome(world: World, execution: Execution) -> tuple[str, str]:
    """The outcome and its reason, judged by the robot's true pose instead of its estimate."""
    pose, scenario = world.robot_pose, world.scenario
    end = execution.plans[-1].path[-1] if scenario.goal_tolerance and execution.plans else scenario.goal
    miss = math.dist(pose[:2], end[:2])
    yaw_error = 0.0 if scenario.goal_yaw is None else abs(wrap(pose[2] - scenario.goal_yaw))
    if execution.outcome is Outcome.REACHED and (miss > GOAL_TOLERANCE or yaw_error > GOAL_YAW_TOLERANCE):
        return "missed", f"the robot stopped {miss:.2f} m and {yaw_error:.2f} rad from the goal"
    return execution.outcome.value, execution.reason
