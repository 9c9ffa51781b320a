"""Readers and the validated data type. This layer knows no model."""
