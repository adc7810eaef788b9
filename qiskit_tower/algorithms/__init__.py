"""Algorithms built on Ground."""
