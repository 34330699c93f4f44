"""The backtest of days from a cut-off, beside rivals that update the same baseline."""
