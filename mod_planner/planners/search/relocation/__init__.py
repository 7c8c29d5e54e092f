"""Searches over one shape's poses: a polygon robot's headings, and where an obstacle can be carried."""
