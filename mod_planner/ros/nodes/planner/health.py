"""What the planner reports on `diagnostics`."""

from mod_planner.model.errors import ModPlannerError
from mod_planner.ros.interfaces.conversions import seconds_from_message
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.support.diagnostics import ERROR, OK, WARN, Status


class Health:
    """Counts the goals, and judges the inputs. For the node's thread."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._failure = inputs, ""
        self._goals = self._failures = 0
        self._seconds = 0.0

    def record(self, result: Result) -> None:
        """Count a goal that ran to its end."""
        self._goals, self._failures = self._goals + 1, self._failures + bool(result.error_code)
        self._failure, self._seconds = result.error_msg, seconds_from_message(result.planning_time)

    def status(self, is_active: bool) -> Status:
        """An error if no goal could be served now, and a warning if the last one failed or an input is lacking."""
        inputs = self._inputs
        values: dict[str, object] = {
            "goals": self._goals,
            "failed goals": self._failures,
            "last planning time (s)": self._seconds,
            "stuck obstacles": ", ".join(sorted(inputs.stuck)),
        }
        if (age := inputs.costmap.age) is not None:
            values |= {"costmap age (s)": age, "wall cells from the costmap": int(inputs.costmap.merged.added.sum())}
        if not is_active:
            return Status(WARN, "not active", values)
        try:
            values["obstacles"] = len(inputs.layer.obstacles(inputs.maps.required_frame()))
            inputs.costmap.check_age()
        except ModPlannerError as error:
            return Status(ERROR, str(error), values)
        if self._failure:
            return Status(WARN, f"the last goal failed: {self._failure}", values)
        if silent := inputs.layer.silent_topics + inputs.costmap.masks.silent_topics:
            return Status(WARN, f"nothing has come on {' or '.join(silent)}", values)
        return Status(OK, "ready", values)
