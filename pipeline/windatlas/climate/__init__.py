"""From records to station statistics."""
