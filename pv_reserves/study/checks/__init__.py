"""The checks of a study, by what they look at: the samples, the ground that is reported, and the model."""
