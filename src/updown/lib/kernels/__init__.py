"""The parts of kernels.udwh."""
