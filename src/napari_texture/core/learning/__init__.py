"""Learning classes from features."""
