"""Calibration, accuracy and power. Private: import from `dpplib` itself."""
