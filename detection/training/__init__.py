"""Rebuilds and cross-validates the models. Fitting needs the `train` extra; detection does not."""
