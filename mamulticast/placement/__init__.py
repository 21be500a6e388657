"""Choose the antennas' positions. Each method takes a Problem and returns a Solution."""
