"""Polyhedra and the linear programs over them. Nothing here knows of games."""
