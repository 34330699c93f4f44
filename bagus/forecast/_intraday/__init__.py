"""The precision matrix of the day-ahead errors, conditioning on it, and calibration."""
