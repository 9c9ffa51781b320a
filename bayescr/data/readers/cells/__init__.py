"""From a column of text to numbers, times or IDs."""
