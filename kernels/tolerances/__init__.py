"""Errors of built hardware: measured surfaces and random errors."""
