"""What a reader sees: figures, tables, findings in words, and the pages that hold them."""
