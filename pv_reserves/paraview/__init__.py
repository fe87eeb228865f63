"""The ParaView plugin: its generator, the classes that it loads, and its installer."""
