"""Starting Ray, and reaching a cluster that runs."""
