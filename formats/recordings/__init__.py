"""Read one channel of a recording, whatever saved it."""
