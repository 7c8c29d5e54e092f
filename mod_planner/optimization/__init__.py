"""The solver back ends, and the process that isolates them."""
