"""The simulated robot, as the executor sees it. Its controllers act on estimates, never on the truth."""

import math
from collections.abc import Callable, Sequence

from mod_planner.execution.legs import Leg
from mod_planner.execution.path_follower import PathFollower
from mod_planner.execution.protocol import STOP, MoveOutcome, MoveResult, Velocity
from mod_planner.execution.pushing import Phase, PushSettings
from mod_planner.execution.shoving import ShoveController
from mod_planner.execution.simulation.carrying import carry
from mod_planner.execution.simulation.lidar import LidarSensors
from mod_planner.execution.simulation.log import RunLog
from mod_planner.execution.simulation.mjcf import sliding_force
from mod_planner.execution.simulation.sensing import Sensors
from mod_planner.execution.simulation.world import World
from mod_planner.execution.turning import push_controller
from mod_planner.model import Move, Obstacle, Pose

TICK = 0.05
"""Seconds between two readings, and two commands."""
WATCH_TICKS = 4
"""Ticks between two checks of the plan."""
BRAKING_TICKS = 100
"""Ticks that the robot is given to come to rest."""
LOOK_TIME = 1.5
"""Seconds for which a robot with noisy sensors stands and looks, before it judges where things are."""
HANDLING_TIME = 1.0
"""Seconds that it takes to remove an obstacle, or to find that it is too heavy to carry."""


class SimulatedActor:
    """A `SensingActor` in a `World`."""

    def __init__(self, world: World, sensors: Sensors | LidarSensors, log: RunLog, noisy: bool) -> None:
        self._world, self._sensors, self._log, self._noisy = world, sensors, log, noisy

    def pose(self) -> Pose:
        return self._sensors.pose

    def obstacles(self) -> Sequence[Obstacle]:
        return self._sensors.obstacles()

    def drive(self, path: Sequence[Pose], keep_going: Callable[[int], bool]) -> bool:
        follower, ticks = PathFollower(self._world.scenario.robot, path, self.pose()), 0
        while (command := follower.step(self.pose(), self._world.time)) is not None:
            self._tick(command)
            ticks += 1
            if ticks % WATCH_TICKS == 0 and not keep_going(follower.passed):
                return False
        return follower.arrived

    def displace(self, leg: Leg) -> Sequence[MoveResult]:
        self._brake()
        if leg.shove:
            endings = self._shove(leg)
        elif leg.contact is not None:
            endings = {move.id: self._push(move, leg) for move in leg.moves}
        else:
            endings = self._carry_or_remove(leg)
        stuck = (name for name, (outcome, _) in endings.items() if outcome is MoveOutcome.STUCK)
        self._log.stuck.update(filter(None, map(self._sensors.true_id, stuck)))
        self.stop()
        self._log.add_displacement()
        return [MoveResult(outcome, self._sensors.estimate(name), why) for name, (outcome, why) in endings.items()]

    def stop(self) -> None:
        self._brake()
        self._wait(LOOK_TIME if self._noisy else TICK)

    def _brake(self) -> None:
        for _ in range(BRAKING_TICKS):
            if max(map(abs, self._world.velocity)) < 1e-3:
                return
            self._tick(STOP)

    def _wait(self, seconds: float) -> None:
        for _ in range(round(seconds / TICK)):
            self._tick(STOP)

    def _tick(self, command: Velocity, *pushed: str | None) -> None:
        """One step, in which the robot and the `pushed` obstacles may touch each other."""
        self._world.step(command, TICK)
        self._sensors.read()
        planned = {(mover, name) for name in filter(None, pushed) for mover in (None, *pushed)}
        self._log.record_step(self._world.touches - planned)

    def _push(self, move: Move, leg: Leg) -> tuple[MoveOutcome, str]:
        scenario, sensors = self._world.scenario, self._sensors
        settings = PushSettings(standoff=leg.standoff, retreat=leg.retreat, smoothing=0.4 if self._noisy else 0.0)
        pusher = push_controller(scenario.robot, sensors.shape(move.id), move, leg.contact, settings)
        while True:
            pushing = pusher.phase is Phase.PUSH
            if pushing:
                sensors.reset_estimate(move.id)
            reading = sensors.latest(move.id) if pushing else sensors.estimate(move.id)
            if all(each.id != move.id for each in sensors.obstacles()):
                return MoveOutcome.BLOCKED, "it is no longer seen"
            step = pusher.step(self.pose(), reading, self._world.time, sensors.obstacles())
            if isinstance(step, MoveResult):
                return step.outcome, step.reason
            self._tick(step, sensors.true_id(move.id))

    def _shove(self, leg: Leg) -> dict[str, tuple[MoveOutcome, str]]:
        """Shove, and put a failure down to the obstacle that was to go farthest."""
        sensors, shoved = self._sensors, [self._sensors.true_id(move.id) for move in leg.moves]
        shover = ShoveController(self._world.scenario.robot, leg.shove, leg.moves, self.pose())
        while isinstance(step := shover.step(self.pose(), sensors.obstacles(), self._world.time), Velocity):
            self._tick(step, *shoved)
        for move in leg.moves:
            sensors.reset_estimate(move.id)
        farthest = max(leg.moves, key=lambda move: math.dist(move.from_pose[:2], move.to_pose[:2]))
        return {move.id: step if move is farthest else (MoveOutcome.DONE, "") for move in leg.moves}

    def _carry_or_remove(self, leg: Leg) -> dict[str, tuple[MoveOutcome, str]]:
        """Carry obstacles, or take them away. Moves that go together depend on each other, so all fail if one does."""
        world, names = self._world, [move.id for move in leg.moves]
        moves = list(filter(None, map(self._sensors.true_move, leg.moves)))
        if len({move.id for move in moves}) < len(names):
            return dict.fromkeys(names, (MoveOutcome.OFF_TARGET, "it is not where it seemed to be"))
        forces = (sliding_force(world.scenario.by_id[move.id]) for move in moves)
        heavy = {name for name, force in zip(names, forces) if force > world.max_force}
        if heavy or leg.removing:
            self._wait(HANDLING_TIME)
        if heavy:
            stuck, held = (MoveOutcome.STUCK, "it is too heavy"), (MoveOutcome.OFF_TARGET, "another was too heavy")
            return {name: stuck if name in heavy else held for name in names}
        if leg.removing:
            world.remove([move.id for move in moves])
        elif not self._carry(moves):
            return dict.fromkeys(names, (MoveOutcome.OFF_TARGET, "something was in the way"))
        return dict.fromkeys(names, (MoveOutcome.DONE, ""))

    def _carry(self, moves: Sequence[Move]) -> bool:
        for step in carry(self._world, moves):
            self._world.place(step.poses)
            self._world.time += step.seconds
            for name in {*step.poses, *(other for _, other in step.touches if other is not None)}:
                self._sensors.reset_estimate(name)
            self._sensors.read()
            self._log.record_step(step.touches)
        return not step.halted
