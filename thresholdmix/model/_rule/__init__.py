"""The update rule, in the forms that the levels read."""
