"""The methods that make curves. Each module here names its CurveMethod `METHOD`.

Snakemake imports all of them to plan a run. So a method imports its kernels, SciPy and pandas late,
inside the functions that a job calls.
"""
