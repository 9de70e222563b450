"""Marks, pages and uploads."""
