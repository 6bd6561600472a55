"""The five papers' figures and claims, computed again."""
