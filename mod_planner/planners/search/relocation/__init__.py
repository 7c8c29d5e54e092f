"""Relocate an obstacle that cannot simply give way: where it can go, in which order, and how the path adapts."""
