"""Choosing a prior: the candidates, their trials on folds, and the table of results."""
