"""Random forests and boosted trees, and the search for splits that they share."""
