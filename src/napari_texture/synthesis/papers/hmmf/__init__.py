"""The hidden Markov measure field."""
