"""The groups of parameters that several filters include, and the steps that those filters share."""
