"""The EM player: a run of learning as curves, which can be replayed."""
