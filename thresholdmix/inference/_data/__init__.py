"""Times of adoption and waves of states, as a state for each person in each period."""
