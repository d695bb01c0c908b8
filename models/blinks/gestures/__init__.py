"""The gestures that wake the screen and call the carer, quick and slow."""
