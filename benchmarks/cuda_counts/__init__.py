"""Counts the instructions of the CUDA kernels in nvcc's machine code. See `__main__`."""
