"""What is expected of a day before it starts."""
