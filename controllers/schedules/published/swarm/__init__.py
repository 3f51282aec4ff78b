"""Particle swarm optimisation, and what a particle means. Of `published`, it imports only `aggregated`."""
