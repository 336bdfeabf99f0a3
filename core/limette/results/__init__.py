"""What queries return: answers, timelines and proofs. `formats` writes them."""
