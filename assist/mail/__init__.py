"""Letters by ordinary e-mail: sending each exactly once, and fetching the listed people's as text."""
