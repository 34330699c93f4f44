"""Dates, times of day and the rules about them, for the reader and the forecasters alike."""
