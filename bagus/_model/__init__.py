"""The statistics of a fit: the prior, observation models, the unit-free scale and EM."""
