"""The Synthesize widget."""
