"""The vaxgame command."""
