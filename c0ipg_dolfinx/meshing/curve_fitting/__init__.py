"""Divides a chain of nodes into lines, circles, ellipses and splines."""
