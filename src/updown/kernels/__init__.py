"""Python functions that run on the lanes, once for each index. See docs/reference/kernels.md."""

from updown.kernels.arrays import Adjacency, Floats, Ints, Sums
from updown.kernels.declaring import Kernel, kernel

__all__ = ["Adjacency", "Floats", "Ints", "Kernel", "Sums", "kernel"]
