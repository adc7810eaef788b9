"""The Boson allocator: heap layout and free lists."""
