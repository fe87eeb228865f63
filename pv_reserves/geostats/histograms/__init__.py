"""The distribution of a grade: declustering, normal scores, anamorphosis and change of support."""
