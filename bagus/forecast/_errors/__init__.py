"""Error models, which turn a baseline's residuals into a forecast distribution."""
