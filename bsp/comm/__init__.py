"""Moving data between processes: the communicator, its transports, the codec and the keys.

It knows nothing of graphs. It is the only importer of ZeroMQ and msgpack.
"""
