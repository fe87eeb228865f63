"""The parts of the explorer: what there is to see, what the user has chosen, and how that is drawn."""
