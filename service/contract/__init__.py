"""What all routes share: quantities, laws, targets, answers and errors."""
