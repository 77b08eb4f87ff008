"""Data-driven behaviour estimation in parametric games."""
