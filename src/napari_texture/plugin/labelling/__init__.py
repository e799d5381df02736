"""The Segment and Classify widgets, which share one loop: paint, run, look, correct."""
