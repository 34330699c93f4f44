"""From cells to dates and times of day."""
