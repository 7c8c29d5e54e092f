"""The nodes that carry a plan out: the executor, what moves obstacles for it, and what joins them to Gazebo."""
