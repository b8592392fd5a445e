"""The leaderboard as a static site, which needs no server and no network."""
