"""Results as tables of text, which the command line, the page and reports each draw in their own way."""
