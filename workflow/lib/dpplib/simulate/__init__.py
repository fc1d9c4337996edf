"""Simulation from a model, by compiled kernels or by msprime. Start reading at `simulator.py`."""
