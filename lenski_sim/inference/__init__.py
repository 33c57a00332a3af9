"""From measurements to parameters: curve fits and their calibration."""
