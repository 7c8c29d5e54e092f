"""Node parameters with descriptions and ranges, refused when bad: at start-up, when set, or in a goal."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.validate_topic_name import validate_topic_name

from mod_planner.formats.fields import text
from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.parameter_files import file_warnings, given_names

Values = Mapping[str, Any]


@dataclass(frozen=True)
class ParameterSpec:
    """One parameter. It has its default's type, but a whole number does for a float."""

    name: str
    default: Any
    description: str
    range: tuple[float, float] | None = None
    """The least and the greatest value."""
    choices: Sequence[str] = ()
    read_only: bool = False
    parse: Callable[[str, Any], Any] | None = None
    """Checks and converts the value, in place of the rules above."""

    def read(self, value: Any) -> Any:
        """The value, checked and converted. Raises `InvalidInput`."""
        if self.parse is not None:
            return self.parse(self.name, value)
        if isinstance(self.default, bool):
            return checks.flag(self.name, value)
        if isinstance(self.default, int | float):
            return self._number(value)
        if self.choices:
            value = value.strip().lower() if isinstance(value, str) else value
            checks.choice(self.name, value, self.choices)
        checks.instance(self.name, value, type(self.default))
        return value

    def _number(self, value: Any) -> float:
        number = checks.finite(self.name, value)
        if isinstance(self.default, int) and not number.is_integer():
            raise InvalidInput(f"{self.name} must be a whole number, not {value}")
        if self.range is not None and not self.range[0] <= number <= self.range[1]:
            raise InvalidInput(f"{self.name} must be from {self.range[0]:g} to {self.range[1]:g}, not {value}")
        return type(self.default)(number)

    def descriptor(self) -> ParameterDescriptor:
        # With a fixed type, rclpy would refuse `time_limit: 5` for not being written 5.0.
        descriptor = ParameterDescriptor(description=self.description, read_only=self.read_only, dynamic_typing=True)
        if self.choices:
            descriptor.additional_constraints = f"one of {', '.join(self.choices)}"
        if self.range is not None:
            low, high = map(type(self.default), self.range)
            if isinstance(self.default, int):
                descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
            else:
                descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        return descriptor


def topic_name(name: str, value: Any) -> str:
    """A parameter that names a topic, or is empty."""
    if value == "":
        return ""
    try:
        validate_topic_name(topic := text(name, value))
    except InvalidTopicNameException:
        raise InvalidInput(f"{name} holds {checks.shown(value)}, which is no valid topic name") from None
    return topic


def topic_names(name: str, value: Any) -> tuple[str, ...]:
    """A parameter that names one topic or lists several. Empty names are left out: ROS has no empty list."""
    names = (topic_name(name, each) for each in ([value] if isinstance(value, str) else checks.listed(name, value)))
    return tuple(filter(None, names))


class Parameters:
    """Declares `specs` on a node. `check` sees all values together, and raises `InvalidInput` to refuse them."""

    def __init__(
        self, node: Node, specs: Iterable[ParameterSpec], check: Callable[[Values], object] | None = None
    ) -> None:
        self._specs, self._check = {spec.name: spec for spec in specs}, check
        self._logger = node.get_logger()
        self.values: Values = {name: spec.read(spec.default) for name, spec in self._specs.items()}
        """Replaced whole on a change, so that another thread may keep it."""
        self.values = self.changed({name: _startup_value(node, spec) for name, spec in self._specs.items()})
        for name, spec in self._specs.items():
            node.declare_parameter(name, spec.default, spec.descriptor())
        for warning in file_warnings(sys.argv, node.get_fully_qualified_name()):
            self._logger.warning(warning)
        for name in given_names(sys.argv, node.get_fully_qualified_name()):
            # A file may hold parameters for every node, so a name that is not known is no error.
            if not node.has_parameter(name):
                self._logger.warning(f"{name} is no parameter of this node{checks.suggestion(name, self._specs)}")
        self._log_robot()
        node.add_on_set_parameters_callback(self._on_set_parameters)
        node.add_post_set_parameters_callback(self._on_parameters_set)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def changed(self, changes: Values) -> Values:
        """The values as they would be after `changes`, checked."""
        values = {**self.values, **{name: self._specs[name].read(value) for name, value in changes.items()}}
        if self._check is not None:
            self._check(values)
        return values

    def _declared(self, parameters: Iterable[Parameter]) -> Values:
        return {parameter.name: parameter.value for parameter in parameters if parameter.name in self._specs}

    def _on_set_parameters(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        try:
            self.changed(self._declared(parameters))
        except InvalidInput as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_parameters_set(self, parameters: Sequence[Parameter]) -> None:
        self.values = self.changed(self._declared(parameters))
        if any(parameter.name.startswith("robot.") for parameter in parameters):
            self._log_robot()

    def _log_robot(self) -> None:
        """Log the node's robot, if it has one: a robot of the wrong size gives plans that look right."""
        if "robot.radius" in self.values:
            outline = [list(point) for point in self["robot.footprint"]]
            body = f"footprint {outline}" if outline else f"radius {self['robot.radius']:g} m"
            names = (name for name in ("clearance", "model", "manipulation") if f"robot.{name}" in self.values)
            others = (f"{name} {self[f'robot.{name}']}" for name in names)
            self._logger.info(f"robot: {', '.join([body, *others])}")


def _startup_value(node: Node, spec: ParameterSpec) -> Any:
    """The value that the node was started with. It is declared without limits, so that `read` names a fault."""
    value = node.declare_parameter(spec.name, spec.default, ParameterDescriptor(dynamic_typing=True)).value
    node.undeclare_parameter(spec.name)
    return value
