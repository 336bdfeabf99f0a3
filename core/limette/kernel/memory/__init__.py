"""Terms as machine words, and the memory that holds them."""
