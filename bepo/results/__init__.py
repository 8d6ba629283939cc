"""What users get back: answers with errors and warnings."""
