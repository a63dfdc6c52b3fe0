"""The chapters of the atlas. Each gives a list of blocks."""
