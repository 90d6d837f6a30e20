"""Plans lowered to the two forms that are printed.

A graph (`graph.py`) is straight-line code, and an index table (`indexed.py`) is what a written loop
walks. `cpu.py` and `cuda.py` gather those of a target.
"""
