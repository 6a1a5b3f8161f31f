"""The verdict on an exercise."""
