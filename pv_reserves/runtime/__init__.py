"""Compiling, threads, tasks and memory. No geostatistics."""
