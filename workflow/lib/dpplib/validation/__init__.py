"""Calibration, accuracy and power on data sets whose truth is known."""
