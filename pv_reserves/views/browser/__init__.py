"""The web pages of the explorer and the variogram editor, which trame serves to a browser or to Jupyter."""
