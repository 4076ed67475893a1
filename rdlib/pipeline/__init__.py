"""From a config to stored results: the config model, and one function for each stage."""
