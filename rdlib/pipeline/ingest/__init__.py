"""From a user's file to the rows and columns that a study analyses."""
