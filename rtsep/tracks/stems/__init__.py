"""Getting stems from other tools: running a separator, finding its files, and putting them in step with the track.

Start at `importer.py`.
"""
