"""Graph applications. Each computes on simulated lanes, and is checked on the host."""

from updown.apps.triangle_count.driver import triangles

__all__ = ["triangles"]
