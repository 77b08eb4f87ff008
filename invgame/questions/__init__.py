"""What people ask of an estimate next: what drives it, what it predicts, whether it will hold."""
