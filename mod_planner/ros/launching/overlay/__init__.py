"""What bringup.launch.py lays over a Nav2 parameter file. It needs neither ROS nor `launch`."""

from mod_planner.ros.launching.overlay.assembly import Installation, Overlay, OverlayRequest, build_overlay

__all__ = ["Installation", "Overlay", "OverlayRequest", "build_overlay"]
