"""The nonparametric Markov random field, whole and strong."""
