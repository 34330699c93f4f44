"""Compiled inner loops. Each does a bounded piece of work without the GIL and returns."""
