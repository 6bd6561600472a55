"""Agents for the seasonal game."""
