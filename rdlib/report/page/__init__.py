"""The HTML pages. Only this package reads the templates."""
