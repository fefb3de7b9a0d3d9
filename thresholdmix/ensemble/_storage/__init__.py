"""Results on disk: formats, their migrations, and stores of unfinished work."""
