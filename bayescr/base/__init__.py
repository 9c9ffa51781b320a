"""What the model families share: the specification's interface, and the size of a closed population."""
