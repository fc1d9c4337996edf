"""Support with no genetics in it: compiling kernels, storing files, and sizing jobs."""
