"""Reflector shaping: the surface and the excitations, optimised together."""
