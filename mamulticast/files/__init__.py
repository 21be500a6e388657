"""Readers for users' own paths, channels and positions."""

from .paths import read_paths

__all__ = ["read_paths"]
