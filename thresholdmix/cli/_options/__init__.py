"""The options that commands share, and the parsing of their text."""
