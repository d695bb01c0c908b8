"""What the patient is likely to spell next."""
