"""One module for each stage. Its `run` takes the study's folder and the settings that it reads."""
