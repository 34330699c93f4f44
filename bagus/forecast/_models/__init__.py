"""Point forecasts: one regression, and one ensemble of models that share a protocol."""
