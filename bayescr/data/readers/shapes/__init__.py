"""From a table of text to records of who was seen when."""
