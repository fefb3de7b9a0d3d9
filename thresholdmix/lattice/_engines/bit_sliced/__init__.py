"""Many runs at once, one in each bit of a vector."""
