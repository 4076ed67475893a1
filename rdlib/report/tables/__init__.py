"""Tables for the page and for a paper."""
