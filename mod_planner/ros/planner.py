"""`python -m mod_planner.ros.planner` starts the planner node."""

import sys

from mod_planner.ros.nodes.planner.node import main

if __name__ == "__main__":
    sys.exit(main())
