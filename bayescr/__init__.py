"""Population size from overlapping lists or repeated sightings."""
