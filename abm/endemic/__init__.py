"""Agents for any declared endemic game."""
