"""A lifecycle node that Nav2's manager can run, and that runs itself where there is no manager."""

from collections.abc import Callable
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.parameters import ParameterSpec
from mod_planner.ros.support.bond import Bond

AUTOSTART = ParameterSpec(
    "autostart", True, "Configure and activate at once. False under a lifecycle manager.", read_only=True
)


class ManagedNode(LifecycleNode):
    """Keeps the bond while active. A subclass fills in `set_up`, `halt` and `tear_down`, and may call `autostart`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.active = self._configured = False
        self._bond = Bond(self)
        service = next(each for each in self.services if each.srv_type is ChangeState)
        self._change_state, service.callback = service.callback, self._change_state_if_valid

    def set_up(self) -> None:
        """Create the servers and subscriptions."""

    def halt(self) -> None:
        """End the goals in progress. `active` is already false."""

    def tear_down(self) -> None:
        """Destroy what `set_up` made."""

    def autostart(self) -> None:
        if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
            raise InvalidInput(f"{self.get_name()} could not be configured")
        self.trigger_activate()

    def close(self) -> None:
        self._deactivate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._run_transition(self._configure)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.active = True
        return self._run_transition(self._bond.start)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._run_transition(self._deactivate)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._run_transition(self._clean_up)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        # The servers stay, for they have yet to send the results of the goals that this ends.
        return self._run_transition(self._deactivate)

    def _configure(self) -> None:
        self.set_up()
        self._configured = True

    def _deactivate(self) -> None:
        if self.active:
            self.active = False
            self.halt()
            self._bond.stop()

    def _clean_up(self) -> None:
        if self._configured:
            self._configured = False
            self.tear_down()

    def _run_transition(self, step: Callable[[], None]) -> TransitionCallbackReturn:
        """Run a transition's step, and log the cause of a failure, which rclpy would swallow."""
        try:
            step()
        except Exception as error:
            self.get_logger().error(f"the transition failed: {error}")
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _change_state_if_valid(self, request: ChangeState.Request, response: ChangeState.Response) -> Any:
        """Refuse a transition that the present state does not have: in rclpy, it ends the process."""
        try:
            return self._change_state(request, response)
        except RuntimeError:  # The base of its RCLError, which is not public.
            self.get_logger().error("refused a transition that this state does not have; is autostart meant to be on?")
            response.success = False
            return response
