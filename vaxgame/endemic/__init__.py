"""Endemic games, which users declare as compartments, flows, measures and payoffs."""
