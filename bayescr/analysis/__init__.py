"""The analysis that ``bayescr estimate`` runs, and that its table, its JSON and the report all show."""
