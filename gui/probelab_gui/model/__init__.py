"""What the console knows and does. Panels subscribe to it; it knows no widget."""
