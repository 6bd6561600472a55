"""Readers for the network files that researchers have."""
