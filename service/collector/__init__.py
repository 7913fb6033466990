"""Head office: every site's results, from the broker into plain tables."""
