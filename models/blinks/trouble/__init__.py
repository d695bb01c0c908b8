"""What hides blinks or passes for them: movement, a pulse, a tremor, and the waves of the brain."""
