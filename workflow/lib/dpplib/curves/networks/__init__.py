"""The parts of small neural networks, for learned curves and for the emulator of a likelihood."""
