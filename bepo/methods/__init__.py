"""What a method is, how it is found, and what is written once for all of them."""
