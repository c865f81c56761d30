"""What every floor of `sim` needs: its errors, safe files, strict JSON, names as text, and the seam to `output`."""
