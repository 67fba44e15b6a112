"""What else the spectrum makes: induced gravitational waves and a μ-distortion."""
