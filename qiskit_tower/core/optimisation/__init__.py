"""Rewrites of Core Tower that keep its meaning and make its circuits cheaper."""
