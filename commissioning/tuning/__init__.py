"""Measures a plant with small ballast steps."""
