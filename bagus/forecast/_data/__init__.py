"""Series as the models take them: values on a grid, their transform and exogenous variables."""
