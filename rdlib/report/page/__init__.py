"""The parts of a study's HTML page."""
