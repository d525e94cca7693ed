"""The tests' emulators have few lessons. `make validate` checks the whole ones."""

SMALL_EMULATOR = {"LESSON_YEARS": 20_000, "TRAINING_STEPS": 2500, "CHECKED_RUNS": 12}
