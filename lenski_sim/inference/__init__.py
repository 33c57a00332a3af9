"""From measurements to parameters: curve fits, their calibration, and posteriors."""
