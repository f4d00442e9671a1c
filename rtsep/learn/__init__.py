"""Making dictionaries and presets from examples, stems, soundchecks and marks, and scoring them.

Start at `source_choice.py`, which turns what the user asked for into a preset.
"""
