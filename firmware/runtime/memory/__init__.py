"""All that the firmware knows of the chip's two heaps. docs/memory.md explains them."""
