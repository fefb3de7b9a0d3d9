"""Looking inside runs."""
