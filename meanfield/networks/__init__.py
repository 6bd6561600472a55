"""The seasonal game on a network, by message passing or from degrees alone."""
