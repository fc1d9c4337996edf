"""Calibration, accuracy and power on simulated data, and our values beside published ones."""
