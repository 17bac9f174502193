"""What the rest of the program may ask of a local rule, in seven parts. `Rule` joins them."""
