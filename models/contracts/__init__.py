"""What the rest of the program may ask of a local rule, in six parts. `Rule` joins them."""
