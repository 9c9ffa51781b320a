"""The interfaces that every family implements: the model, its results, and their storage."""
