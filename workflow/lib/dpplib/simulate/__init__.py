"""Draws from a model, by the compiled kernel or by msprime. `simulator.py` is the way in."""
