"""What filters are made of: VTK plumbing, parameters, ports, views of the data, and the steps that they share."""
