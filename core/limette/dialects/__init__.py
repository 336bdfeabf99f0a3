"""One front end for each language. All of them are lowered to the same kernel."""
