"""Plates that a problem file draws, and their first mesh."""
