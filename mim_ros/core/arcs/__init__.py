"""Arcs of constant control: their types, roots, integration, verification and storage."""
