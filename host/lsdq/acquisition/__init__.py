"""The way of a signal through a device into a capture, and back."""
