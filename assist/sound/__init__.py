"""The loudspeaker: speech, and the alarm's bell."""
