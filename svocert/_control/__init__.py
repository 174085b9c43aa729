"""Controller design and the closed loop."""
