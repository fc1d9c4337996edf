"""The calibrations that the docs report, by subject. `scripts/calibrate` runs them."""
