"""Slow, obvious twins of the fast code. They share none of it."""
