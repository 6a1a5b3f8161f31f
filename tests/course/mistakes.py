"""Answers that students are likely to give, by lesson and exercise, with part of the due hint."""

MISTAKES = {}
