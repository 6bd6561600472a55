"""Experiments on endemic games."""
