"""What the user keeps in the library: playlists, the history of plays, and what other DJ programs had on each track.

Start at `database.py`.
"""
