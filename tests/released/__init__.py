"""What a release offered and wrote."""
