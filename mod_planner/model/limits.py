"""How large an input may be. Each limit is far above real use, and keeps a mistake from exhausting the machine."""

MAX_MAGNITUDE = 1e9
"""Of any number. A coordinate this large still resolves a micrometre."""
MAX_EXTENT = 1e5
"""Metres along a side of the bounds, the map, or a shape."""
MIN_EXTENT = 1e-3
"""Metres of a radius, a shape's width or a map's cell. The verifier cannot tell a smaller thing from none."""
MAX_CELLS = 100_000_000
MAX_OBSTACLES = 20_000
MAX_VERTICES = 2_000
"""Of one polygon."""
MAX_TOTAL_VERTICES = 200_000
"""Of all obstacles together."""
MAX_PLACEMENTS = 1_000
"""Of one obstacle."""
MAX_ID_LENGTH = 256
MAX_GOAL_TOLERANCE = 10.0
"""Metres. More was probably meant as centimetres."""
MAX_ZONES = 1_000
MAX_VIA_POINTS = 1_000
"""Of one request. Each takes a solve of its own."""
